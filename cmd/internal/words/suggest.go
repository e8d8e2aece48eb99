package words

import "strings"

// Suggest returns the name that a word most likely misspells, shortens or extends, or "" if none is close.
func Suggest(word string, names []string) (best string) {
	least := 0
	for _, name := range names {
		distance := len(word) // of a word that is too long to be a misspelling
		if len(word) <= 2*len(name) {
			distance = editDistance(word, name)
		}
		shortened := len(word) >= 3 && strings.HasPrefix(name, word) || strings.HasPrefix(word, name)
		if (shortened || distance <= len(name)/4) && (best == "" || distance < least) {
			best, least = name, distance
		}
	}
	return best
}

// editDistance counts the letters that must be added, removed, changed or swapped with a neighbour to turn a into b.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			if a[i-1] == b[j-1] {
				d[i][j] = d[i-1][j-1]
			} else if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], 1+d[i-2][j-2])
			}
		}
	}
	return d[len(a)][len(b)]
}
