package service

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/tradefile"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

// rivals are the pairs of keys that give the same thing, so that either overrides both.
var rivals = map[string]string{"product": "script", "script": "product", "fit": "quotes", "quotes": "fit"}

// refusedKeys are those that a trade file might be expected to have, with the reason why it has not.
var refusedKeys = map[string]string{
	"trade": "a trade file cannot name another",
	"json":  "this says how the answer is printed, so it belongs on the command line",
	"out":   "this names a file to write, so it belongs on the command line",
	"plot":  "this names a file to write, so it belongs on the command line",
}

// ReadTradeFile gives a request what a trade file says, apart from what the request says already.
// The errors of the request then name the file and the line.
func (s *Service) ReadTradeFile(r *TradeRequest, path string) error {
	var file *tradefile.File
	var err error
	if files := r.Keys.Files; files.Has(path) {
		file, err = tradefile.Parse(path, "", files.Sent[path])
	} else {
		file, err = tradefile.Read(path, s.Stdin)
	}
	if err != nil {
		return request.Failed("trade", err)
	}
	if err := s.Take(r, file); err != nil || path != request.StandardInput {
		return err
	}
	for _, key := range []string{"quotes", "book"} {
		if r.Keys.Texts(key)[key] == path {
			return r.locate(bothOnInput("trade", key))
		}
	}
	return nil
}

// Take is [Service.ReadTradeFile] for a text that has been parsed, wherever it came from.
func (s *Service) Take(r *TradeRequest, file *tradefile.File) error {
	r.file = file
	if err := r.checkFileKeys(); err != nil {
		return err
	}
	for _, entry := range r.notOverridden(file.Entries) {
		r.fromFile = append(r.fromFile, entry.Name)
		entry.Text = s.Secrets.Hide(entry.Text, entry.Name == "device")
		var err error
		if key := r.Keys.Lookup(entry.Name); key != nil {
			err = file.Set(key, entry.Value)
		} else if entry.Name == "assets" {
			err = r.readAssets(entry.Value)
		}
		if err != nil {
			return r.locate(err)
		}
	}
	// A shorthand that the request had replaces that one of the file's terms.
	for _, name := range r.Keys.Given(shorthandKeys...) {
		if slices.Contains(r.fromFile, "terms") && !slices.Contains(r.fromFile, name) {
			delete(r.spec.terms, name)
		}
	}
	return nil
}

func (r *TradeRequest) checkFileKeys() error {
	known := r.Keys.Names()
	if r.takesAssets() { // such a request passes over what only a price needs
		known = slices.Concat(known, NewPriceRequest().Keys.Names(), []string{"assets"})
	} else if line := r.file.Line("assets", ""); line > 0 {
		return request.Errorf("assets", "%s: line %d: assets: %s takes no basket, only one asset whose model, params and spot are keys of the file itself", r.file.Name, line, r.command)
	}
	for _, entry := range r.file.Entries {
		switch reason, refused := refusedKeys[entry.Name]; {
		case refused:
			return request.Errorf(entry.Name, "%s: line %d: %s: %s", r.file.Name, entry.Line, entry.Name, reason)
		case !slices.Contains(known, entry.Name):
			hint := keyHint(entry.Name, known, "the keys are the names of the flags of mcbench "+r.command)
			return request.Errorf(entry.Name, "%s: line %d: unknown key %.40q; %s", r.file.Name, entry.Line, entry.Name, hint)
		}
	}
	return nil
}

func (r *TradeRequest) takesAssets() bool { return r.Keys.Lookup("correlation") != nil }

// keyHint says what an unknown key may have been meant for, or else what is given.
func keyHint(name string, known []string, otherwise string) string {
	name = strings.ToLower(strings.Trim(name, "- "))
	meant := words.Suggest(strings.ReplaceAll(name, "_", "-"), known)
	switch {
	case meant != name && (name == "on" || slices.Contains(termNames(""), name)):
		return "a product's term belongs under terms"
	case meant != name && slices.Contains(parameterNames(""), name):
		return "a model's parameter belongs under params"
	case meant != name && strings.HasPrefix(name, "fx") && !slices.Contains(known, "fx_vol"):
		return "a quanto's fx_vol and fx_rho belong in an item of assets"
	case meant != "":
		return "it may mean " + meant
	}
	return otherwise
}

// notOverridden returns the entries that say what the request does not.
func (r *TradeRequest) notOverridden(entries []tradefile.Entry) []tradefile.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e tradefile.Entry) bool {
		_, amongTerms := r.spec.terms[e.Name]
		return r.Keys.Has(e.Name) || e.Name == "assets" && r.spec.assets != nil || r.Keys.Has(rivals[e.Name]) || amongTerms && slices.Contains(shorthandKeys, e.Name)
	})
}

// locate gives an error the place in the trade file that it is about, if there is one.
func (r *TradeRequest) locate(err error) error {
	key, item := request.Culprit(err)
	isFlag := func(key string) bool { return r.Keys.Has(key) && !slices.Contains(r.fromFile, key) }
	if r.file == nil || r.file.Name == "" || key == "" || errors.As(err, new(locatedError)) {
		return err
	}
	if isFlag(key) {
		if (key == "terms" || key == "params") && r.file.Line(key, "") > 0 {
			return locatedError{fmt.Sprintf("%v; --%s replaces all of the file's %[2]s", err, key), err}
		}
		return err
	}
	place := r.file.Name
	if slices.Contains(r.fromFile, key) {
		place += fmt.Sprintf(": line %d", r.file.Line(key, item))
	}
	message := r.Keys.Reword(err.Error(), func(key string) string {
		if isFlag(key) {
			return "--" + key
		}
		return key
	})
	return locatedError{place + ": " + message, err}
}

// locatedError is an error in the words of a trade file.
type locatedError struct {
	message string
	err     error
}

func (e locatedError) Error() string { return e.message }

func (e locatedError) Unwrap() error { return e.err }
