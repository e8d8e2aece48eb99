package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/pathwise/pathwise/internal/lazy"
)

// ErrAddress is the error for what is not a server's URL. It does not quote it, as it may hold a secret.
var ErrAddress = errors.New("the server's address must be nats://HOST:PORT or tls://HOST:PORT, " +
	"with any USER:PASSWORD@ or TOKEN@ before the host and percent-encoded")

// servers are the URLs of one NATS cluster, in the order in which they are tried.
type servers []url.URL

// parseServers reads URLs with commas between them.
func parseServers(list string) (servers, error) {
	entries := splitServers(list)
	all := make(servers, len(entries))
	for i, entry := range entries {
		var err error
		if all[i], err = parseServer(entry); err != nil && len(entries) > 1 {
			return nil, fmt.Errorf("URL %d of %d: %w", i+1, len(entries), err)
		} else if err != nil {
			return nil, err
		}
	}
	return all, nil
}

var startsWithScheme = lazy.Regexp(`^\s*\w+://`)

// splitServers cuts a list at its commas, except at those in credentials, which have always been allowed.
func splitServers(list string) (entries []string) {
	parts := strings.Split(list, ",")
	for len(parts) > 0 {
		end := 1
		for i := 1; i < len(parts) && !startsWithScheme().MatchString(parts[i]); i++ {
			if strings.Contains(parts[i], "@") {
				end = i + 1
			}
		}
		entries = append(entries, strings.Join(parts[:end], ","))
		parts = parts[end:]
	}
	return entries
}

func parseServer(address string) (url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Scheme != "nats" && u.Scheme != "tls" || u.Hostname() == "" || strings.ContainsAny(u.Host, ",;") ||
		strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return url.URL{}, ErrAddress
	}
	port := cmp.Or(u.Port(), strconv.Itoa(nats.DefaultPort))
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return url.URL{}, ErrAddress
	}
	if u.User.String() == "" {
		u.User = nil
	}
	return url.URL{Scheme: u.Scheme, User: u.User, Host: net.JoinHostPort(u.Hostname(), port)}, nil
}

// name is the list without its credentials, and so safe to show.
func (s servers) name() string {
	names := make([]string, len(s))
	for i, u := range s {
		names[i] = u.Scheme + "://" + u.Host
	}
	return strings.Join(names, ",")
}

// user returns the first credentials in the list, which also serve the URLs that have none.
func (s servers) user() *url.Userinfo {
	for _, u := range s {
		if u.User != nil {
			return u.User
		}
	}
	return nil
}

// urls returns the list for nats.go. The first credentials go in its options
// instead, as it leaves out the nkey for a URL that has any.
func (s servers) urls() []string {
	urls := make([]string, len(s))
	for i, u := range s {
		if u.User.String() == s.user().String() {
			u.User = nil
		}
		urls[i] = u.String()
	}
	return urls
}
