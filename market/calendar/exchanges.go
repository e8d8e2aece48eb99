package calendar

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/ch"
	"github.com/rickar/cal/v2/de"
	"github.com/rickar/cal/v2/ecb"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/us"
)

// The calendars without holidays.
const (
	weekdays = "weekdays"
	everyDay = "everyday"
)

// Names lists the calendars that [Parse] knows.
func Names() []string { return append(slices.Sorted(maps.Keys(exchanges)), weekdays, everyDay) }

// exchanges gives the days on which each is closed. An exchange's holidays are not its country's.
var exchanges = map[string]func() map[Date]bool{
	"nyse": newYork, "nasdaq": newYork,
	"xetra": frankfurt, "eurex": frankfurt,
	"target": target, "euronext": target,
	"lse": london,
	"six": zurich,
}

var (
	newYork = closed([]*cal.Holiday{
		// The exchange stays open on the last Friday of a year whose successor begins on a Saturday.
		us.NewYear.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}}),
		us.MlkDay, us.PresidentsDay, aa.GoodFriday, us.MemorialDay, us.Juneteenth.Clone(&cal.Holiday{StartYear: 2022}),
		us.IndependenceDay, us.LaborDay, us.ThanksgivingDay, us.ChristmasDay,
	},
		// Days of mourning for presidents, and hurricane Sandy.
		civil(2004, 6, 11), civil(2007, 1, 2), civil(2018, 12, 5), civil(2025, 1, 9), civil(2012, 10, 29), civil(2012, 10, 30),
	)
	london = closed([]*cal.Holiday{
		gb.NewYear, gb.GoodFriday, gb.EasterMonday, gb.EarlyMay, gb.SpringHoliday.Clone(&cal.Holiday{Except: []int{2002, 2012, 2022}}),
		gb.SummerHoliday, gb.ChristmasDay, gb.BoxingDay, gb.VEDay, gb.SpringHoliday2022, gb.PlatinumJubilee, gb.CoronationDay,
	},
		// Two jubilees, a royal wedding and a state funeral.
		civil(2002, 6, 3), civil(2002, 6, 4), civil(2012, 6, 4), civil(2012, 6, 5), civil(2011, 4, 29), civil(2022, 9, 19),
	)
	target    = closed(ecb.Holidays)
	frankfurt = closed(slices.Concat(ecb.Holidays, []*cal.Holiday{de.Heiligabend, de.Silvester}))
	zurich    = closed(slices.Concat(ecb.Holidays, []*cal.Holiday{
		ch.Berchtoldstag, ch.Auffahrt, ch.Pfingstmontag, ch.Bundesfeiertag, de.Heiligabend, de.Silvester,
	}))
)

// closed returns a function that lists, once, the holidays of all years and the single closures.
func closed(yearly []*cal.Holiday, single ...Date) func() map[Date]bool {
	return sync.OnceValue(func() map[Date]bool {
		days := map[Date]bool{}
		for _, date := range single {
			days[date] = true
		}
		for year := firstYear; year <= lastYear; year++ {
			for _, holiday := range yearly {
				if _, observed := holiday.Calc(year); !observed.IsZero() {
					days[DateOf(observed)] = true
				}
			}
		}
		return days
	})
}
