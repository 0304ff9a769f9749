package tool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"hasse/harness/internal/runner"
	"hasse/harness/internal/serve"
	"hasse/internal/console"
	"hasse/internal/invocation"
	"hasse/internal/settings"
)

// Serve is `hasse serve`. It returns when ctx ends.
func Serve(ctx context.Context, env *invocation.Env, results, address string) error {
	results = cmp.Or(results, runner.DefaultResults)
	root, err := os.OpenRoot(results)
	if err != nil {
		return settings.Usagef("no results to serve (%w); `hasse run` makes some, and --results names another folder", err)
	}
	defer root.Close()
	host, port, err := net.SplitHostPort(cmp.Or(address, ":8080"))
	if err != nil {
		return settings.Usagef("--listen takes an address such as 127.0.0.1:8080, not %q", address)
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		return settings.Usagef("%w; choose another address with --listen", err)
	}
	local := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	if !local {
		env.Console.Printf("Whoever can reach this address can read all of %s: there is no authentication.", results)
	}
	fmt.Fprintf(env.Stdout, "Serving %s at http://%s/\n", console.Safe(results), listener.Addr())
	server := &http.Server{Handler: serve.Handler(root, local), ReadHeaderTimeout: 10 * time.Second}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving: %w", err)
	}
	return nil
}
