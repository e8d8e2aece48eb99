package cluster

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

func writeFile(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// selfSigned returns a certificate for loopback that is its own authority.
func selfSigned(t *testing.T, name string) (certFile, keyFile string) {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	template.Subject.CommonName = name
	cert := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	return writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})),
		writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}))
}

// operated returns the configuration of a server that trusts an operator, and a user's credentials for it.
func operated(t *testing.T, limits jwt.OperatorLimits) (config, credsFile string) {
	operator, system, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	id := func(key nkeys.KeyPair) string { return must(key.PublicKey()) }
	claims := jwt.NewAccountClaims(id(account))
	claims.Limits.JetStreamLimits, claims.Limits.JetStreamTieredLimits = limits.JetStreamLimits, limits.JetStreamTieredLimits
	config = fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%[2]s: %q, %s: %q}",
		must(jwt.NewOperatorClaims(id(operator)).Encode(operator)),
		id(system), must(jwt.NewAccountClaims(id(system)).Encode(operator)), id(account), must(claims.Encode(operator)))
	return config, writeFile(t, must(jwt.FormatUserConfig(must(jwt.NewUserClaims(id(user)).Encode(account)), must(user.Seed()))))
}

type login struct {
	user    string // in the URL
	options Options
}

func TestLogins(t *testing.T) {
	t.Parallel()
	user := must(nkeys.CreateUser())
	seed := string(must(user.Seed()))
	unlimited := jwt.OperatorLimits{JetStreamLimits: jwt.JetStreamLimits{DiskStorage: jwt.NoLimit}}
	operator, creds := operated(t, unlimited)
	_, otherCreds := operated(t, unlimited)
	serverCert, serverKey := selfSigned(t, "server")
	cert, key := selfSigned(t, "client")
	for name, c := range map[string]struct {
		config    string
		good, bad []login
	}{
		"password": {`authorization {user: ann, password: "s3cret/@", timeout: 30}`,
			[]login{{user: "ann:s3cret%2F%40@"}, {options: Options{User: "ann", Password: "s3cret/@"}}},
			[]login{{}, {user: "ann:s3cret@"}, {user: "ann:s3cret/@@"}}},
		"token": {`authorization {token: s3cret, timeout: 30}`,
			[]login{{"s3cret@", Options{Token: "outdone"}}, {options: Options{Token: "s3cret"}}},
			[]login{{}, {user: "s3cret2@"}}},
		"nkey": {fmt.Sprintf("authorization {users: [{nkey: %s}], timeout: 30}", must(user.PublicKey())),
			[]login{{options: Options{NKeyFile: writeFile(t, []byte(seed))}}},
			[]login{{}, {options: Options{NKeyFile: seed}}, {options: Options{NKeyFile: writeFile(t, []byte("s3cret"))}}}},
		"creds": {operator + "\nauthorization {timeout: 30}",
			[]login{{options: Options{CredsFile: creds}}},
			[]login{{}, {options: Options{CredsFile: otherCreds}}, {options: Options{CredsFile: writeFile(t, []byte("s3cret"))}}}},
		"tls": {fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %q, verify: true, timeout: 30}", serverCert, serverKey, cert),
			[]login{{options: Options{CAFile: serverCert, CertFile: cert, KeyFile: key}}},
			[]login{{options: Options{CAFile: serverCert}}, {options: Options{CertFile: cert, KeyFile: key}}, {options: Options{CertFile: cert}}}},
		"no tls where it is asked for": {"", nil, []login{{options: Options{CAFile: serverCert}}}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, c.config)
			var shown bytes.Buffer
			log := slog.New(slog.NewTextHandler(&shown, nil))
			prepare := func(l login) (string, Options) {
				l.options.timing, l.options.Log = r.options.timing, log
				return "nats://" + l.user + r.Host, l.options
			}
			for _, l := range c.good {
				url, options := prepare(l)
				ctx, stop := context.WithCancel(r.ctx)
				served := make(chan error)
				d := must(Open(r.ctx, url, options))
				go func() { served <- Serve(ctx, url, oneThread(), options) }()
				r.start(r.ctx, d, walks(t, 1, 1)).hasLocalBits()
				log.Info(d.Name())
				stop()
				if err := errors.Join(<-served, d.Close()); err != nil {
					t.Error(err)
				}
			}
			for i, l := range c.bad {
				url, options := prepare(l)
				_, err := Open(r.ctx, url, options)
				if err == nil {
					t.Fatalf("wrong login %d was let in", i)
				}
				log.Info(err.Error())
			}
			if strings.Contains(shown.String(), "s3cret") || strings.Contains(shown.String(), seed) {
				t.Errorf("a secret was shown:\n%s", &shown)
			}
		})
	}
}
