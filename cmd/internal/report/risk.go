package report

import (
	"html/template"
	"io"
	"strings"

	"github.com/pathwise/pathwise/internal/atomicfile"
)

// Risk is the page of a book. All its text is escaped.
type Risk struct {
	Source   string // the name of the book's file
	Settings string // how it was priced
	Warnings []string
	Sections []RiskSection
}

// RiskSection is a part of the page under one heading.
type RiskSection struct {
	Title, Note string
	Parts       []RiskPart
}

// RiskPart is charts, and tables below them.
type RiskPart struct {
	Title  string
	Folded bool
	Panels []Panel
	Tables []Table
}

// Save writes the page, whole or not at all. A section without parts is left out.
func (r Risk) Save(path string) error {
	var sections []section
	for _, s := range r.Sections {
		own := section{ID: strings.ToLower(strings.ReplaceAll(s.Title, " ", "-")), Title: s.Title, Note: s.Note}
		for _, part := range s.Parts {
			own.Groups = append(own.Groups, group{Title: part.Title, Folded: part.Folded, Panels: part.Panels, Tables: part.Tables})
		}
		if own.Groups != nil {
			sections = append(sections, own)
		}
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		return page{"Risk of " + r.Source, r.Settings, r.Warnings, sections}.write(w)
	})
}

// Drawings returns the panel for a wide screen, and then for a phone.
func (p Panel) Drawings() (template.HTML, error) {
	drawings, err := Figure{Panels: []Panel{p}}.drawings()
	return template.HTML(drawings), err // the canvas has escaped its text
}
