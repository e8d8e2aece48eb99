// Package secret takes the credentials out of URLs before anything parses them, so
// that no message can quote one, whole or in part, however wrong the request.
package secret

import (
	"slices"
	"strings"
)

// Vault keeps the credentials that were taken out. The first stands in its text as
// three stars, the second as four, and so on. The zero value is empty.
type Vault struct{ hidden []string }

const leastStars = 3

// Hide returns text with stars for the credentials of its URLs. In an address they may also come without a scheme.
func (v *Vault) Hide(text string, isAddress bool) string {
	parts := strings.Split(text, "://")
	for i, part := range parts {
		if at := strings.LastIndex(part, "@"); at >= 0 && (i > 0 || isAddress) {
			parts[i] = v.stars(part[:at]) + part[at:]
		}
	}
	return strings.Join(parts, "://")
}

func (v *Vault) stars(credentials string) string {
	i := slices.Index(v.hidden, credentials)
	if i < 0 {
		i = len(v.hidden)
		v.hidden = append(v.hidden, credentials)
	}
	return strings.Repeat("*", leastStars+i)
}

// HideArguments hides the credentials of a command line, in which some flags take an address.
func (v *Vault) HideArguments(args []string, addressFlags ...string) []string {
	safe := make([]string, len(args))
	for i, arg := range args {
		if flag, value, ok := strings.Cut(arg, "="); ok && slices.Contains(addressFlags, flag) {
			safe[i] = flag + "=" + v.Hide(value, true)
		} else {
			safe[i] = v.Hide(arg, i > 0 && slices.Contains(addressFlags, args[i-1]))
		}
	}
	return safe
}

// Reveal puts back the credentials of a URL, or of each in a list.
func (v *Vault) Reveal(urls string) string {
	var pairs []string
	for i, credentials := range v.hidden {
		pairs = append(pairs, "://"+strings.Repeat("*", leastStars+i)+"@", "://"+credentials+"@")
	}
	return strings.NewReplacer(pairs...).Replace(urls)
}
