package service

import (
	"cmp"
	"errors"
	"os"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/device/cluster"
)

// Login names the files with which to log in to a cluster's server.
type Login struct{ creds, nkey, ca, cert, key string }

// Declare adds a key for each file.
func (l *Login) Declare(ks *request.Keys) {
	ks.File(&l.creds, "nats-creds", "for a cluster: a user's credentials (or $NATS_CREDS)")
	ks.File(&l.nkey, "nats-nkey", "for a cluster: a user's nkey seed (or $NATS_NKEY)")
	ks.File(&l.ca, "nats-ca", "for a cluster: who signed the server's certificate (or $NATS_CA)")
	ks.File(&l.cert, "nats-cert", "for a cluster: a client certificate (or $NATS_CERT)")
	ks.File(&l.key, "nats-key", "for a cluster: that certificate's key (or $NATS_KEY)")
}

// Options fills in from the environment what the keys lack, by the names that NATS's own tools read.
func (l *Login) Options() cluster.Options {
	return cluster.Options{
		User: os.Getenv("NATS_USER"), Password: os.Getenv("NATS_PASSWORD"), Token: os.Getenv("NATS_TOKEN"),
		CredsFile: cmp.Or(l.creds, os.Getenv("NATS_CREDS")), NKeyFile: cmp.Or(l.nkey, os.Getenv("NATS_NKEY")),
		CAFile:   cmp.Or(l.ca, os.Getenv("NATS_CA")),
		CertFile: cmp.Or(l.cert, os.Getenv("NATS_CERT")), KeyFile: cmp.Or(l.key, os.Getenv("NATS_KEY")),
	}
}

// IsCluster reports whether a device's name is a cluster's address.
func IsCluster(name string) bool { return strings.Contains(name, "://") }

// BlameAddress lays a malformed address on the key that gave it.
func BlameAddress(key string, err error) error {
	if errors.Is(err, cluster.ErrAddress) {
		return request.Wrong(key, err)
	}
	return err
}
