// Package service answers the requests of every front end. It validates a request,
// merges what it says with the files that it names, calls the library, and returns
// a response whose JSON is what mcbench prints. It writes to no terminal.
//
// A front end makes a request with a function such as [NewPriceRequest], sets its
// Keys, and passes it to a [Service], once. An error for which [request.IsWrong]
// holds says which key is wrong and why; any other is a failure. What is cheap
// and can fail is done before what takes long.
package service

import (
	"io"

	"github.com/pathwise/pathwise/cmd/internal/secret"
)

// Observer follows the work on a request.
type Observer interface {
	// Warn takes warnings as they arise, some more than once. The responses have them too.
	Warn(warnings ...string)
	// Begin announces a piece of work.
	Begin(what string) Progress
}

// Progress follows one piece of work.
type Progress interface {
	Set(done, total int64)
	Stop()
}

// Service is what a front end lends to its requests.
type Service struct {
	Observer Observer
	Stdin    io.Reader    // what the file name - reads
	Secrets  secret.Vault // the credentials that were taken out of the requests' URLs
	Devices  *Pool        // nil opens a device for each request
}
