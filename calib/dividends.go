package calib

import (
	"errors"
	"fmt"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/market"
)

// attainable returns a surface without the quotes that its cash dividends rule out, and a warning if there are any.
func attainable(surface market.Surface) (_ market.Surface, warnings []string, _ error) {
	const reason = "the spot never falls below the value of the cash dividends after an expiry, so no model gives a put more than its strike less that value"
	if err := objective.Check(surface); err != nil {
		return surface, nil, err
	}
	kept := escrow.Attainable(surface)
	switch all, left := len(surface.Quotes), len(kept.Quotes); {
	case left == 0:
		return surface, nil, errors.New("calib: the dividends rule out every quote: " + reason + "; give distant ones as proportional")
	case left < all:
		warnings = []string{fmt.Sprintf("%d of the %d quotes are left out: %s", all-left, all, reason)}
	}
	return kept, warnings, nil
}

// smilesOf returns the attainable quotes of a surface, as they are and sorted.
func smilesOf(surface market.Surface) (market.Surface, []objective.Smile, error) {
	surface, _, err := attainable(surface)
	if err != nil {
		return surface, nil, err
	}
	smiles, err := objective.SmilesOf(surface)
	return surface, smiles, err
}
