package cluster

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"time"

	"github.com/nats-io/nats.go"
)

// Options say how to log in to the server. The zero value suits a server that
// asks for nothing. A user and password, or a token, may also be in the URL.
type Options struct {
	User, Password string
	Token          string
	CredsFile      string // a user's JWT and seed
	NKeyFile       string // a user's seed

	// With any of these, or a tls:// URL, the connection must be TLS.
	CAFile            string // who may sign the server's certificate; "" takes the system's list
	CertFile, KeyFile string // this side's certificate

	// Log hears of connections and of tasks that fail. Nil is silent.
	Log *slog.Logger

	timing timing
}

// timing holds the time-outs, which tests shorten.
type timing struct {
	connect   time.Duration // to reach one server
	request   time.Duration // for a small message to be answered
	tick      time.Duration // between looks at the workers, and tries of the server
	heartbeat time.Duration // between a worker's reports on a task, and its rest after a failure
	takeover  time.Duration // of silence, after which JetStream gives a task to another worker
	absence   time.Duration // for which a client waits without a worker
	outage    time.Duration // for which a client waits without the server, or on a queue that does not move
	drain     time.Duration // for which a worker that was told to stop goes on with its tasks
	task      time.Duration // for which one task may run
	review    time.Duration // between a worker's looks at the replicas
	retention time.Duration // for which the server keeps what nobody has removed
}

var defaultTiming = timing{
	connect: 2 * time.Second, request: 5 * time.Second, tick: 500 * time.Millisecond,
	heartbeat: 1500 * time.Millisecond, takeover: 6 * time.Second, absence: 4 * time.Second, outage: 20 * time.Second,
	drain: 20 * time.Second, task: time.Hour, review: 30 * time.Second, retention: 10 * time.Minute,
}

// transfer is the time allowed for so many bytes, at 2 MB a second.
func (t timing) transfer(bytes int64) time.Duration {
	return t.request + time.Duration(bytes)*time.Microsecond/2
}

// login returns the options for credentials and TLS. The URL's credentials come first.
func (o Options) login(user *url.Userinfo) ([]nats.Option, error) {
	if password, ok := user.Password(); ok {
		o.User, o.Password, o.Token = user.Username(), password, ""
	} else if user.Username() != "" {
		o.User, o.Password, o.Token = "", "", user.Username()
	}
	for _, file := range [][2]string{
		{"credentials", o.CredsFile}, {"nkey", o.NKeyFile}, {"CA", o.CAFile}, {"certificate", o.CertFile}, {"key", o.KeyFile},
	} {
		// The path is not shown: a secret is easily given in place of its file's name.
		if _, err := os.Stat(file[1]); err != nil && file[1] != "" {
			if inPath, ok := errors.AsType[*fs.PathError](err); ok {
				err = inPath.Err
			}
			return nil, fmt.Errorf("the %s file: %w", file[0], err)
		}
	}
	options := []nats.Option{nats.UserInfo(o.User, o.Password), nats.Token(o.Token)}
	if o.CredsFile != "" {
		options = append(options, nats.UserCredentials(o.CredsFile))
	}
	if o.NKeyFile != "" {
		option, err := nats.NkeyOptionFromSeed(o.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("the nkey file: %w", err)
		}
		options = append(options, option)
	}
	if o.CAFile != "" {
		options = append(options, nats.RootCAs(o.CAFile))
	}
	if (o.CertFile == "") != (o.KeyFile == "") {
		return nil, errors.New("a certificate and its key must be given together")
	}
	if o.CertFile != "" {
		options = append(options, nats.ClientCert(o.CertFile, o.KeyFile))
	}
	return options, nil
}
