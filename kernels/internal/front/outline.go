package front

import "strings"

// symbol is a name that a package declares. Only a method has a receiver, which is the name of its type.
type symbol struct{ receiver, name string }

// outline finds the declarations of a Go file without parsing them, which takes a small part of the time. It
// passes each declared name to visit, with the offset of its declaration. It reports whether it understood the text.
func outline(text string, visit func(name symbol, offset int)) bool {
	r := reader{text: text}
	if strings.HasPrefix(text, byteOrderMark) {
		r.at = len(byteOrderMark)
	}
	for r.peek() != 0 {
		start := r.at
		spec := func() {
			for more := true; more; {
				visit(symbol{name: r.word()}, start)
				end := r.at
				if more = r.take(','); !more {
					r.at = end // the line may end here
				}
			}
			r.skipStatement()
		}
		switch keyword := r.word(); keyword {
		case "package", "import":
			r.peek() // the line may end after the keyword
			r.skipStatement()
		case "func":
			receiver := r.receiver()
			visit(symbol{receiver, r.word()}, start)
			r.skipStatement()
		case "const", "type", "var":
			if !r.take('(') {
				spec()
				continue
			}
			for !r.take(')') {
				if !inWord(r.peek()) {
					return false
				}
				spec()
			}
			r.take(';')
		default:
			return false
		}
	}
	return r.at == len(text)
}

// declarationAt returns the declaration that outline found at an offset.
func declarationAt(text string, offset int) string {
	r := reader{text, offset}
	r.word()
	r.peek()
	r.skipStatement()
	return text[offset:r.at]
}

const byteOrderMark = "\ufeff"

// reader walks through Go source. It knows comments, quotes, brackets and where a line ends a statement.
type reader struct {
	text string
	at   int
}

func inWord(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_' || c >= 0x80
}

// peek skips white space and comments, and returns the next byte, or zero at the end.
func (r *reader) peek() byte {
	for r.at < len(r.text) {
		if c := r.text[r.at]; c == ' ' || c == '\t' || c == '\n' || c == '\r' {
			r.at++
		} else if !r.skipComment() {
			return c
		}
	}
	return 0
}

// take skips c if it comes next.
func (r *reader) take(c byte) bool {
	found := r.peek() == c
	if found {
		r.at++
	}
	return found
}

// word reads a name or a keyword.
func (r *reader) word() string {
	r.peek()
	start := r.at
	for r.at < len(r.text) && inWord(r.text[r.at]) {
		r.at++
	}
	return r.text[start:r.at]
}

// receiver reads a method's receiver, if there is one, and returns the name of its type.
func (r *reader) receiver() (name string) {
	if !r.take('(') {
		return ""
	}
	for depth, generic := 1, false; depth > 0 && r.peek() != 0; {
		switch word := r.word(); {
		case word != "" && !generic:
			name = word
		case word != "":
		case r.take('('):
			depth++
		case r.take(')'):
			depth--
		case r.take('['):
			generic = true
		default:
			r.at++
		}
	}
	return name
}

// skipPast moves behind the next occurrence of end, or else to the end of the text.
func (r *reader) skipPast(end string) {
	_, rest, _ := strings.Cut(r.text[r.at:], end)
	r.at = len(r.text) - len(rest)
}

// skipComment skips a comment, if one begins here, with the end of its line if that ends it.
func (r *reader) skipComment() bool {
	switch rest := r.text[r.at:]; {
	case strings.HasPrefix(rest, "//"):
		r.skipPast("\n")
	case strings.HasPrefix(rest, "/*"):
		r.at += len("/*")
		r.skipPast("*/")
	default:
		return false
	}
	return true
}

// skipQuoted skips the rest of a string or a rune.
func (r *reader) skipQuoted(quote byte) {
	for r.at < len(r.text) {
		c := r.text[r.at]
		if r.at++; c == quote {
			return
		} else if c == '\\' && quote != '`' && r.at < len(r.text) {
			r.at++
		}
	}
}

// skipStatement moves behind a statement that has begun with a word, or to the bracket that closes its group.
func (r *reader) skipStatement() {
	complete := true // a new line would end it
	for r.at < len(r.text) {
		start, c := r.at, r.text[r.at]
		switch {
		case c == ')':
			return
		case r.skipComment():
			if complete && strings.Contains(r.text[start:r.at], "\n") {
				return
			}
		case inWord(c):
			word := r.word()
			if complete = !opensType(word); word[0] <= '9' && strings.HasPrefix(r.text[r.at:], ".") {
				r.at++ // a number may end with its point
			}
		default:
			r.at++
			switch c {
			case ';':
				return
			case '\n':
				if complete {
					return
				}
			case ' ', '\t', '\r':
			case '(', '[', '{':
				r.skipBrackets()
				complete = true
			case '"', '\'', '`':
				r.skipQuoted(c)
				complete = true
			default:
				complete = false
			}
		}
	}
}

func opensType(word string) bool {
	return word == "struct" || word == "interface" || word == "func" || word == "map" || word == "chan"
}

// matters holds the bytes that skipBrackets looks at.
var matters = [256]bool{'(': true, '[': true, '{': true, ')': true, ']': true, '}': true, '"': true, '\'': true, '`': true, '/': true}

// skipBrackets moves behind the bracket that closes the one just read.
func (r *reader) skipBrackets() {
	for depth := 1; depth > 0; {
		text, at := r.text, r.at
		for at < len(text) && !matters[text[at]] {
			at++
		}
		if r.at = at; at == len(text) {
			return
		}
		c := text[at]
		if c == '/' && r.skipComment() {
			continue
		}
		switch r.at++; c {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
		case '"', '\'', '`':
			r.skipQuoted(c)
		}
	}
}
