package request

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/pathwise/pathwise/internal/script"
)

// Error is a wrong request: one that no retry and no other machine would answer. Any other error is a failure.
// Its message writes keys as flags, such as --spot; [Keys.Reword] gives them other names.
type Error struct {
	Key  string // empty if no one key is at fault
	Item string // the name of the pair at fault, if the key takes pairs and one is
	Err  error  // why
}

func (e *Error) Error() string { return e.Err.Error() }

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an [Error] about a key.
func Errorf(key, format string, args ...any) error {
	return &Error{Key: key, Err: fmt.Errorf(format, args...)}
}

// Wrong marks err, if there is one, as the fault of a key. A mistake in a script's text stays a failure, like any wrong file.
func Wrong(key string, err error) error { return WrongItem(key, "", err) }

// WrongItem is [Wrong] for one pair of a key.
func WrongItem(key, item string, err error) error {
	if err == nil || IsWrong(err) {
		return err
	}
	if _, inScript := errors.AsType[script.Mistake](err); inScript {
		return err
	}
	return &Error{Key: key, Item: item, Err: err}
}

// IsWrong tells a wrong request from a failure.
func IsWrong(err error) bool {
	_, wrong := errors.AsType[*Error](err)
	return wrong
}

// Failure is a failure of the file or the device that a key names.
type Failure struct {
	Key string
	Err error
}

func (f *Failure) Error() string { return f.Err.Error() }

func (f *Failure) Unwrap() error { return f.Err }

// Failed marks err, if there is one, as a [Failure].
func Failed(key string, err error) error {
	if err == nil {
		return nil
	}
	return &Failure{Key: key, Err: err}
}

// Culprit returns the key and the pair that an error is about, as far as it says.
func Culprit(err error) (key, item string) {
	if wrong, ok := errors.AsType[*Error](err); ok {
		return wrong.Key, wrong.Item
	}
	if failure, ok := errors.AsType[*Failure](err); ok {
		return failure.Key, ""
	}
	return "", ""
}

// Reword replaces each --key in a message by what a front end calls that key. Quoted text is the user's, and stays.
func (ks *Keys) Reword(message string, name func(key string) string) string {
	quotedOrFlag := regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\B--[a-z][a-z-]*`)
	return quotedOrFlag.ReplaceAllStringFunc(message, func(match string) string {
		if match[0] == '"' || ks.Lookup(match[2:]) == nil {
			return match
		}
		return name(match[2:])
	})
}
