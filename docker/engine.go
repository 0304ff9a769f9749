// Package docker runs a cluster of containers for the harness: the image, the
// network, and the agent inside each. It knows no algorithm and no workload.
// Programs that test their own system use package harness instead.
package docker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	imagetypes "github.com/docker/docker/api/types/image"
	"github.com/docker/docker/client"
	"github.com/docker/docker/pkg/jsonmessage"

	"hasse/docker/internal/agent"
	"hasse/docker/internal/image"
)

// Everything that Hasse creates has the first label. Containers and networks
// also say which run they belong to, and which process is running it.
const (
	label      = "hasse"
	runLabel   = "hasse.run"
	ownerLabel = "hasse.owner"
)

// The image is made from the running binary, which may be someone's test
// binary with a main of its own. So the agent takes over before main starts.
func init() {
	if os.Getenv(agent.Env) == "" {
		return
	}
	// Initialization is locked to the main thread, which makes a slow server.
	done := make(chan error)
	go func() { done <- agent.Serve() }()
	if err := <-done; err != nil {
		fmt.Fprintln(os.Stderr, "hasse agent:", err)
		os.Exit(1)
	}
	os.Exit(0)
}

// Engine is a Docker engine that has answered.
type Engine struct {
	api  *client.Client
	arch string
}

// ErrNoEngine is wrapped in the error of Connect if it finds no engine to use.
var ErrNoEngine = errors.New("no Docker engine can be used")

// Connect finds the engine that DOCKER_HOST names, or the local one.
func Connect(ctx context.Context) (*Engine, error) {
	api, err := client.NewClientWithOpts(client.FromEnv, client.WithAPIVersionNegotiation())
	if err != nil {
		return nil, fmt.Errorf("cannot use DOCKER_HOST or DOCKER_CERT_PATH: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	version, err := api.ServerVersion(ctx)
	switch {
	case err == nil && version.Os == "linux":
		return &Engine{api: api, arch: version.Arch}, nil
	case err == nil:
		err = fmt.Errorf("the Docker engine at %s runs %s containers, not Linux ones", api.DaemonHost(), version.Os)
	case errors.Is(err, os.ErrPermission) || strings.Contains(err.Error(), "permission denied"):
		err = fmt.Errorf("no permission to use the Docker engine at %s (join the docker group, or set DOCKER_HOST)", api.DaemonHost())
	default:
		err = fmt.Errorf("no Docker engine answers at %s (start one, or set DOCKER_HOST)", api.DaemonHost())
	}
	api.Close()
	return nil, fmt.Errorf("%w%.0w", err, ErrNoEngine)
}

// Close releases the connection.
func (e *Engine) Close() error { return e.api.Close() }

// ensureImage returns an image that holds the files and nothing else.
func (e *Engine) ensureImage(ctx context.Context, files *image.Files) (string, error) {
	digest, err := files.Digest()
	if err != nil {
		return "", err
	}
	name := "hasse-node:" + digest
	if _, err := e.api.ImageInspect(ctx, name); err == nil {
		return name, nil
	}
	r := files.Tar()
	defer r.Close()
	progress, err := e.api.ImageImport(ctx, imagetypes.ImportSource{Source: r, SourceName: "-"}, name,
		imagetypes.ImportOptions{Changes: []string{"LABEL " + label + "=image"}})
	if err != nil {
		return "", err
	}
	defer progress.Close()
	return name, jsonmessage.DisplayJSONMessagesStream(progress, io.Discard, 0, false, nil)
}
