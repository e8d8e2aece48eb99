package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/pathwise/pathwise/internal/dev/natstest"
	"github.com/pathwise/pathwise/internal/dev/testtool"
)

const clusterTrade = heston + " --spot=100 --rate=0.05 --maturity=1 --strike=100"

// spawn runs a command line in a process of its own, which ends with the test at the latest.
func spawn(t testing.TB, line string, env ...string) (*exec.Cmd, *bufio.Reader) {
	t.Helper()
	cmd := exec.Command("mcbench", strings.Fields(line)...)
	cmd.Env = append(os.Environ(), env...)
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended
		_ = cmd.Wait()
	})
	return cmd, bufio.NewReader(stderr)
}

func startWorker(t testing.TB, flags string, env ...string) *exec.Cmd {
	t.Helper()
	worker, log := spawn(t, "worker --device=cpu --threads=1 "+flags, env...)
	if line, _ := log.ReadString('\n'); !strings.Contains(line, "ready") || strings.Contains(line, "s3cret") {
		t.Fatalf("the worker's log begins with %q", line)
	}
	return worker
}

var ofTheDevice = regexp.MustCompile(`"(device|seconds|path_steps_per_second|seconds_to_error)":("[^"]*"|[^,}]*)`)

// sameAsLocal runs a command line on a cluster and on the CPU, and returns what the first printed.
func sameAsLocal(t *testing.T, url, stdin, line string) string {
	t.Helper()
	status, got, stderr := call(t, stdin, line+" --json --device="+url)
	_, want, _ := call(t, stdin, line+" --json --device=cpu")
	if status != 0 || got == want || ofTheDevice.ReplaceAllString(got, "") != ofTheDevice.ReplaceAllString(want, "") {
		t.Errorf("%s: status %d, %s\n got %s\nwant %s", line, status, stderr, got, want)
	}
	return got + stderr
}

func TestCommandsRunOnACluster(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t, `authorization {user: ann, password: "s3cret,1", timeout: 30}`)
	startWorker(t, "", "NATS_URL="+server.URL(), "NATS_USER=ann", "NATS_PASSWORD=s3cret,1")
	url, saved := "nats://ann:s3cret,1@"+server.Host, filepath.Join(t.TempDir(), "fit.json")
	shown := ""
	for _, line := range []string{
		"price --paths=3000 --greeks " + clusterTrade,
		"price --paths=4096 --book=- " + clusterTrade,
		"bench --paths=2000 --steps=4",
		"calibrate --model=heston --generations=2 --no-polish " + dax,
	} {
		shown += sameAsLocal(t, url, "strike\n90\n110\n", line)
	}
	status, stdout, stderr := call(t, "", fmt.Sprintf("calibrate --model=heston --generations=1 --no-polish %s --out=%s --device=%s", dax, saved, url))
	if shown += stdout + stderr + readFile(t, saved); status != 0 || strings.Contains(shown, "s3cret") || !strings.Contains(stdout, server.URL()) {
		t.Errorf("status %d; the server should be named, and without its secret:\n%s", status, shown)
	}
}

func TestAListWhoseFirstServerIsDown(t *testing.T) {
	t.Parallel()
	down, up := natstest.Start(t, ""), natstest.Start(t, `authorization {user: ann, password: "s3cret,2", timeout: 30}`)
	down.Kill()
	list := "nats://bob:s3cret,1@" + down.Host + ",nats://ann:s3cret,2@" + up.Host
	startWorker(t, "--server="+list)
	if shown := sameAsLocal(t, list, "", "price --paths=3000 "+clusterTrade); strings.Contains(shown, "s3cret") || !strings.Contains(shown, down.URL()+","+up.URL()) {
		t.Errorf("the servers should be named, and without their secrets:\n%s", shown)
	}
	// A server that is down must not hide that another has refused the login.
	_, _, stderr := call(t, "", "selftest --device=nats://ann:s3cret@"+up.Host+","+down.URL())
	if !strings.Contains(stderr, "Authorization Violation") || strings.Contains(stderr, "s3cret") {
		t.Errorf("a wrong password gives %q", stderr)
	}
}

func TestWrongCallsShowNoSecret(t *testing.T) {
	long := strings.Repeat("s3cret", 20) // messages cut a value short, here before its @
	for _, line := range []string{
		"selftest --device nats://ann:s3cret@",
		"selftest --device=nats://ann:s3cret/x@127.0.0.1",
		"selftest --device nats://ann:s3cret",
		"selftest --device ann:s3cret@127.0.0.1",
		"selftest --device=http://s3cret@127.0.0.1",
		"selftest --threads nats://" + long + "@127.0.0.1",
		"selftest nats://" + long + "@127.0.0.1",
		"nats://s3cret@127.0.0.1",
		"bench --device nats://ann:s3cret,s3cret@,nats://s3cret@",
		"selftest --device nats://ann:s3cret@127.0.0.1,nats://bob:s3cret@",
		"selftest --device nats://s3cret@127.0.0.1,nats://bob:s3cret",
		"worker --server s3cret@127.0.0.1,nats://s3cret@127.0.0.1",
		"worker --server s3cret@127.0.0.1",
		"worker --server nats://s3cret@ --device nats://s3cret@",
		"worker -server=nats://s3cret@127.0.0.1",
	} {
		if status, stdout, stderr := call(t, "", line); status != statusUsage || strings.Contains(stdout+stderr, "s3cret") {
			t.Errorf("%s: status %d, %s%s", line, status, stdout, stderr)
		}
	}
}

func TestLoginFlagsComeBeforeTheEnvironment(t *testing.T) {
	server := natstest.Start(t, "")
	for flag, file := range map[string]string{"creds": "credentials", "nkey": "nkey", "ca": "CA", "cert": "certificate", "key": "key"} {
		variable, want := "NATS_"+strings.ToUpper(flag), "the "+file+" file: "
		t.Setenv(variable, "absent")
		_, _, byVariable := call(t, "", "selftest --device="+server.URL())
		t.Setenv(variable, dax)
		_, _, byFlag := call(t, "", "worker --nats-"+flag+"=absent --server="+server.URL())
		if t.Setenv(variable, ""); !strings.Contains(byVariable, want) || !strings.Contains(byFlag, want) {
			t.Errorf("%s: the errors are %q and %q, want %q", flag, byVariable, byFlag, want)
		}
	}
}

func TestSignalsInACluster(t *testing.T) {
	testtool.NeedLong(t)
	if t.Parallel(); runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	server := natstest.Start(t, "")
	conn, err := nats.Connect(server.URL(), nats.Timeout(patience))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	// begun returns a channel that is closed when a client next wants the work of a worker.
	begun := func() <-chan struct{} {
		event := make(chan struct{})
		_, err := conn.Subscribe("_INBOX.*.*", func(m *nats.Msg) {
			if string(m.Data) == "+" && m.Sub.Unsubscribe() == nil {
				close(event)
			}
		})
		if err := cmp.Or(err, conn.Flush()); err != nil {
			t.Fatal("cannot listen: ", err)
		}
		return event
	}

	// The victim is slow and at first alone, so it has tasks in hand when it is killed.
	victim, working, priced := startWorker(t, "--device=cpu:go --server="+server.URL()), begun(), make(chan struct{})
	go func() {
		defer close(priced)
		sameAsLocal(t, server.URL(), "", "price --paths=3e5 --scheme=euler --steps=100 "+clusterTrade)
	}()
	t.Cleanup(func() { <-priced })
	await(t, working)
	heir := startWorker(t, "--server="+server.URL())
	_ = victim.Process.Kill()
	<-priced

	endless, working := "price --paths=1e12 --device="+server.URL()+" "+clusterTrade, begun()
	client, stderr := spawn(t, endless)
	await(t, working)
	_ = heir.Process.Signal(syscall.SIGTERM)
	if err := heir.Wait(); err != nil {
		t.Errorf("after SIGTERM the worker ended with %v", err)
	}

	// The tasks now wait for nobody. Ctrl-C leaves a client only a moment to withdraw
	// them, which a stall can use up, but not each time.
	for range 5 {
		for began := time.Now(); askQueue(t, conn, "INFO").Msgs == 0; time.Sleep(10 * time.Millisecond) {
			if time.Since(began) > patience {
				t.Fatal("the client queues no task")
			}
		}
		_ = client.Process.Signal(os.Interrupt)
		said, _ := stderr.ReadString('\n')
		if _ = client.Wait(); client.ProcessState.ExitCode() != statusInterrupted {
			t.Fatalf("after Ctrl-C the client ended with %v: %s", client.ProcessState, said)
		}
		if askQueue(t, conn, "INFO").Msgs == 0 {
			return
		}
		askQueue(t, conn, "PURGE")
		client, stderr = spawn(t, endless)
	}
	t.Error("Ctrl-C leaves tasks in the queue")
}

// patience ends a test that would hang.
const patience = 3 * time.Minute

func await(t *testing.T, event <-chan struct{}) {
	t.Helper()
	select {
	case <-event:
	case <-time.After(patience):
		t.Fatal("what the test waits for did not happen")
	}
}

// askQueue makes a request of JetStream about the stream of tasks.
func askQueue(t *testing.T, conn *nats.Conn, verb string) nats.StreamState {
	t.Helper()
	var answer struct {
		State nats.StreamState
		Error *nats.APIError
	}
	reply, err := conn.Request("$JS.API.STREAM."+verb+".PATHWISE_TASKS", nil, patience)
	if err != nil || json.Unmarshal(reply.Data, &answer) != nil || answer.Error != nil {
		t.Fatalf("%s: %v, %v", verb, err, answer.Error)
	}
	return answer.State
}

// BenchmarkCluster sets two workers of one thread against two local threads, on a job of about ten seconds.
func BenchmarkCluster(b *testing.B) {
	server := natstest.Start(b, "")
	startWorker(b, "--server="+server.URL())
	startWorker(b, "--server="+server.URL())
	price := func(paths float64, flags string) (seconds float64, result string) {
		began := time.Now()
		line := fmt.Sprintf("price --json --scheme=euler --steps=252 --paths=%.0f %s %s", paths, flags, clusterTrade)
		out, err := exec.Command("mcbench", strings.Fields(line)...).Output()
		if err != nil {
			b.Fatal(err)
		}
		return time.Since(began).Seconds(), ofTheDevice.ReplaceAllString(string(out), "")
	}
	const trial, local = 4e6, "--device=cpu --threads=2"
	seconds, _ := price(trial, local)
	paths := trial * 10 / seconds
	var here, there float64
	for b.Loop() {
		localSeconds, want := price(paths, local)
		clusterSeconds, got := price(paths, "--device="+server.URL())
		if here, there = here+localSeconds, there+clusterSeconds; got != want {
			b.Fatalf("the cluster gives %s, two threads %s", got, want)
		}
	}
	b.ReportMetric(here/float64(b.N), "local-s")
	b.ReportMetric(there/float64(b.N), "cluster-s")
	b.ReportMetric(here/there, "x-local")
}
