package service

import (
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
	"assets":      "several assets are not supported; give one asset's model, params and spot as keys of the file itself",
	"correlation": "several assets are not supported, so there is no correlation between them",
	"trade":       "a trade file cannot name another",
	"json":        "this says how the answer is printed, so it belongs on the command line",
}

// ReadTradeFile gives a request what a trade file says, apart from what the request says already.
// The errors of the request then name the file and the line.
func (s *Service) ReadTradeFile(r *PriceRequest, path string) (err error) {
	if r.file, err = tradefile.Read(path, s.Stdin); err != nil {
		return err
	}
	if err := r.checkFileKeys(); err != nil {
		return err
	}
	for _, entry := range r.notOverridden(r.file.Entries) {
		r.fromFile = append(r.fromFile, entry.Name)
		entry.Text = s.Secrets.Hide(entry.Text, entry.Name == "device")
		if err := r.file.Set(r.Keys.Lookup(entry.Name), entry.Value); err != nil {
			return r.locate(err)
		}
	}
	// A shorthand that the request had replaces that one of the file's terms.
	for _, name := range r.Keys.Given(shorthandKeys...) {
		if slices.Contains(r.fromFile, "terms") && !slices.Contains(r.fromFile, name) {
			delete(r.spec.terms, name)
		}
	}
	switch {
	case path == request.StandardInput && r.quotesPath == path:
		return r.locate(bothOnInput("trade", "quotes"))
	case path == request.StandardInput && r.bookPath == path:
		return r.locate(bothOnInput("trade", "book"))
	}
	return nil
}

func (r *PriceRequest) checkFileKeys() error {
	for _, entry := range r.file.Entries {
		if r.Keys.Lookup(entry.Name) != nil {
			continue
		}
		cause := fmt.Sprintf("unknown key %.40q; %s", entry.Name, r.hint(entry.Name))
		if reason, ok := refusedKeys[entry.Name]; ok {
			cause = entry.Name + ": " + reason
		}
		return request.Errorf(entry.Name, "%s: line %d: %s", r.file.Name, entry.Line, cause)
	}
	return nil
}

// hint says what an unknown key may have been meant for.
func (r *PriceRequest) hint(name string) string {
	name = strings.ToLower(strings.Trim(name, "- "))
	meant := words.Suggest(strings.ReplaceAll(name, "_", "-"), r.Keys.Names())
	switch {
	case meant != name && slices.Contains(termNames(""), name):
		return "a product's term belongs under terms"
	case meant != name && slices.Contains(parameterNames(""), name):
		return "a model's parameter belongs under params"
	case meant != "":
		return "it may mean " + meant
	}
	return "the keys are the names of the flags of mcbench price"
}

// notOverridden returns the entries that say what the request does not.
func (r *PriceRequest) notOverridden(entries []tradefile.Entry) []tradefile.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e tradefile.Entry) bool {
		_, amongTerms := r.spec.terms[e.Name]
		return r.Keys.Has(e.Name) || r.Keys.Has(rivals[e.Name]) || amongTerms && slices.Contains(shorthandKeys, e.Name)
	})
}

// locate gives an error the place in the trade file that it is about, if there is one.
func (r *PriceRequest) locate(err error) error {
	key, item := request.Culprit(err)
	isFlag := func(key string) bool { return r.Keys.Has(key) && !slices.Contains(r.fromFile, key) }
	if r.file == nil || key == "" || isFlag(key) {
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
