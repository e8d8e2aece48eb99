package request

import (
	"bytes"
	"slices"
	"sync"
)

// Files are those that come with a request. Their names stand before the disk's. The zero value has none.
type Files struct {
	Sent map[string][]byte
	Memo *Memo // may be nil
}

// Has reports whether a file of that name was sent.
func (f Files) Has(name string) bool {
	_, ok := f.Sent[name]
	return ok
}

// Reader reads a file that was sent.
func (f Files) Reader(name string) *bytes.Reader { return bytes.NewReader(f.Sent[name]) }

// A memo forgets what was used longest ago, beyond these limits.
const (
	memoFiles = 64
	memoBytes = 64 << 20
)

// Memo keeps what the files of earlier requests were parsed to. It is safe for concurrent use.
type Memo struct {
	mu      sync.Mutex
	entries []memoEntry // the last used comes last
}

type memoEntry struct {
	name  string
	data  []byte
	value any
}

// Parsed returns what parse makes of a file that was sent. Requests share that value, so none may change it.
func Parsed[T any](f Files, name string, parse func(data []byte) (T, error)) (T, error) {
	data := f.Sent[name]
	if f.Memo == nil {
		return parse(data)
	}
	if value, ok := f.Memo.find(name, data).(T); ok {
		return value, nil
	}
	value, err := parse(data)
	if err == nil {
		f.Memo.add(memoEntry{name, bytes.Clone(data), value})
	}
	return value, err
}

func (m *Memo) find(name string, data []byte) any {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, e := range slices.Backward(m.entries) {
		if e.name == name && bytes.Equal(e.data, data) {
			m.entries = append(slices.Delete(m.entries, i, i+1), e)
			return e.value
		}
	}
	return nil
}

func (m *Memo) add(e memoEntry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.entries = append(m.entries, e)
	size := 0
	for i, e := range slices.Backward(m.entries) {
		if size += len(e.data); size > memoBytes || len(m.entries)-i > memoFiles {
			m.entries = slices.Delete(m.entries, 0, i+1)
			return
		}
	}
}
