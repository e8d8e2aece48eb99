package cluster

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestAddresses(t *testing.T) {
	for address, want := range map[string]string{
		"nats://host": "nats://host:4222", "NATS://a:b@host:1/": "nats://host:1", "tls://t@[::1]:5": "tls://[::1]:5",
		"": "", "host:4222": "", "http://host": "", "nats://": "", "nats://ann:secret": "", "nats://sec/ret@host": "", "nats://ann:1#x@host": "",
		"nats://host:0": "", "nats://host:65536": "", "nats://a,b": "", "nats://host?token=x": "",
		"nats://a:1,nats://b:2":             "nats://a:1,nats://b:2",
		"nats://ann:x,y,z@a, tls://t,u@b:2": "nats://a:4222,tls://b:2",
	} {
		if got, err := parseServers(address); got.name() != want || errors.Is(err, ErrAddress) != (want == "") {
			t.Errorf("%q gives %q, %v; want %q", address, got.name(), err, want)
		}
	}
}

func TestABadEntryIsNamedAndNotQuoted(t *testing.T) {
	for list, want := range map[string]string{
		"nats://ann:s3cret,nats://b":           "URL 1 of 2: ",
		"nats://s3cret@a,b:2,nats://c":         "URL 2 of 3: ",
		"nats://a,,nats://c":                   "URL 2 of 3: ",
		"nats://a,":                            "URL 2 of 2: ",
		"nats://a,nats://b,http://s3cret,1@c":  "URL 3 of 3: ",
		"nats://a,nats://ann:s3cret/s3cret@b/": "URL 2 of 2: ",
	} {
		if _, err := parseServers(list); !errors.Is(err, ErrAddress) || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q gives %v, want %q", list, err, want)
		}
	}
}

func TestTheFirstCredentialsServeURLsThatHaveNone(t *testing.T) {
	list := must(parseServers("nats://a:1,nats://ann:x@b:2,nats://bob:y@c:3"))
	if want := []string{"nats://a:1", "nats://b:2", "nats://bob:y@c:3"}; list.user().String() != "ann:x" || !slices.Equal(list.urls(), want) {
		t.Errorf("the login is %v, and the URLs %v", list.user(), list.urls())
	}
}
