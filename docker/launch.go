package docker

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/mount"
	"github.com/docker/docker/api/types/network"
	"github.com/docker/docker/pkg/stdcopy"

	"hasse/docker/internal/agent"
	"hasse/internal/rawio"
	"hasse/internal/sut"
)

// What one container may use.
const (
	memoryLimit  = 2 << 30
	processLimit = 1024
)

func (c *Cluster) configure(g *guest, s *site) (*container.Config, *container.HostConfig, *network.NetworkingConfig) {
	mounts, tmpfs := slices.Clone(g.mounts), map[string]string{}
	for _, v := range g.volumes() {
		if c.spec.DiskSize > 0 && c.volumeName(g, v) == "" {
			tmpfs[v.Target] = tmpfsOptions(c.spec.DiskSize)
			continue
		}
		// A volume, because fsync on an overlay file system can be slow or hollow.
		mounts = append(mounts, mount.Mount{
			Type: mount.TypeVolume, Source: c.volumeName(g, v), Target: v.Target,
			VolumeOptions: &mount.VolumeOptions{Labels: c.labels(), NoCopy: !g.Inherits || g.Role == sut.Successor},
		})
	}
	if g.needsTmp && !slices.ContainsFunc(mounts, func(m mount.Mount) bool { return m.Target == "/tmp" }) {
		tmpfs["/tmp"] = tmpfsOptions(tmpSize)
	}
	for _, dir := range g.Tmpfs {
		tmpfs[dir] = tmpfsOptions(tmpSize)
	}
	config := &container.Config{
		Image: cmp.Or(g.Program.Image, s.image), Hostname: cmp.Or(g.Hostname, g.Name), Labels: c.labels(),
		Entrypoint: s.files.Command, Env: append(g.environment(), agent.Env+"=1", agent.HideEnv+"="+os.Getenv(agent.HideEnv)),
		// Whatever a user's image says. The agent applies that to the program.
		User: "0:0", Healthcheck: &container.HealthConfig{Test: []string{"NONE"}},
		// When the harness goes, so does the agent's input, and AutoRemove does the rest.
		OpenStdin: true, StdinOnce: true, AttachStdin: true, AttachStdout: true, AttachStderr: true,
	}
	memory := cmp.Or(g.Memory, memoryLimit)
	host := &container.HostConfig{
		AutoRemove:  true,
		NetworkMode: container.NetworkMode(c.id),
		LogConfig:   container.LogConfig{Type: "none"},
		Mounts:      mounts,
		Tmpfs:       tmpfs,
		CapDrop:     []string{"ALL"},
		// The agent uses SETPCAP to keep NET_ADMIN from the program.
		CapAdd:    append([]string{"NET_ADMIN", "SETPCAP"}, g.capabilities...),
		Init:      new(false), // whatever the engine's settings say: the agent must be the first process
		Resources: container.Resources{Memory: memory, MemorySwap: memory, PidsLimit: new(int64(processLimit))},
	}
	if len(g.mounts) > 0 && slices.Contains(s.info.SecurityOptions, "name=selinux") {
		host.SecurityOpt = []string{"label=disable"} // the other way to read the user's files is to relabel them
	}
	if g.simulates {
		// The engine's filter refuses to switch off the randomisation of addresses. The
		// simulator puts a stricter one on each program, before its first instruction.
		host.SecurityOpt = append(host.SecurityOpt, "seccomp=unconfined")
		host.Memory, host.MemorySwap, host.PidsLimit = 2*memory, 2*memory, new(int64(4*processLimit))
		tmpfs[sut.NodesDir] = tmpfsOptions(memoryLimit / 2)
	}
	if c.supervision(g) != (sut.Supervision{}) || g.cast != nil {
		host.CapAdd = append(host.CapAdd, "SYS_PTRACE") // which it keeps from the program too
	}
	if g.Role == sut.Successor {
		config.Hostname, config.Env = "", append(g.environment(), agent.Env+"="+agent.Lodger)
		host.NetworkMode = container.NetworkMode("container:" + c.id + "-" + c.name(g.Of))
		return config, host, nil
	}
	host.DNS = []string{"127.0.0.1"} // or the engine would ask the host's resolver for other names
	aliases := append([]string{g.Name, config.Hostname}, g.Aliases...)
	return config, host, &network.NetworkingConfig{EndpointsConfig: map[string]*network.EndpointSettings{c.id: {Aliases: slices.Compact(aliases)}}}
}

// volumeName returns the name of a volume that two containers use, or "". One
// without a name goes when its container does, even if the harness is killed.
func (c *Cluster) volumeName(g *guest, v sut.Volume) string {
	users := 0
	for _, other := range c.all {
		if o := other.guest; v.Name != "" && slices.ContainsFunc(o.Volumes, func(w sut.Volume) bool { return w.Name == v.Name }) {
			users++
		} else if v.Name == "" && o.Role == sut.Successor && (o == g || c.all[o.Of].guest == g) {
			return fmt.Sprintf("%s-%d-%x", c.id, o.Of, v.Target)
		}
	}
	if users > 1 {
		return c.id + "-" + v.Name
	}
	return ""
}

// tmpfsOptions undoes the engine's noexec, since programs unpack native code and run it.
func tmpfsOptions(size int64) string { return fmt.Sprintf("exec,size=%d", size) }

func (c *Cluster) launchContainer(ctx context.Context, result *Container) error {
	api, name := result.site.api, result.guest.Name
	config, host, endpoints := c.configure(result.guest, result.site)
	created, err := api.ContainerCreate(ctx, config, host, endpoints, nil, c.id+"-"+name)
	if err != nil {
		return err
	}
	if result.guest.Program.Image != "" {
		archive := result.site.files.Tar()
		defer archive.Close()
		if err := api.CopyToContainer(ctx, created.ID, "/", archive, container.CopyToContainerOptions{}); err != nil {
			return fmt.Errorf("bringing the agent in: %w", err)
		}
	}
	attached, err := api.ContainerAttach(ctx, created.ID, container.AttachOptions{Stream: true, Stdin: true, Stdout: true, Stderr: true})
	if err != nil {
		return err
	}
	stdout, w := io.Pipe()
	go func() {
		var stderr bytes.Buffer // the agent writes here only as it dies
		_, err := stdcopy.StdCopy(w, &stderr, rawio.Reader(attached.Conn))
		err = fmt.Errorf("the container of %s, or the Docker engine at %s, has gone away%s", name, api.Address, detail(stderr.String(), err))
		c.lose(err)
		w.CloseWithError(err)
	}()
	if result.address, err = c.start(ctx, created.ID, result); err == nil {
		result.session, err = agent.Session(stdout, rawio.Writer(attached.Conn), closerFunc(func() {
			attached.Close()
			stdout.Close()
		}), false)
	}
	if err != nil {
		attached.Close()
		return err
	}
	_, err = result.call(ctx, agent.Request{Op: agent.OpSettle, Home: c.home(result.guest)})
	return err
}

func (c *Cluster) start(ctx context.Context, id string, started *Container) (netip.Addr, error) {
	api, g := started.site.api, started.guest
	if err := api.ContainerStart(ctx, id, container.StartOptions{}); err != nil {
		return netip.Addr{}, err
	}
	state, err := api.ContainerInspect(ctx, id)
	if err == nil && state.State.Running && g.Role == sut.Successor {
		return c.all[g.Of].address, nil
	}
	if err != nil || !state.State.Running || state.NetworkSettings.Networks[c.id] == nil {
		select {
		case err = <-c.lost: // has the agent's last words
		default:
		}
		return netip.Addr{}, fmt.Errorf("it ended at once%s", detail("", err))
	}
	return netip.ParseAddr(state.NetworkSettings.Networks[c.id].IPAddress)
}

func detail(stderr string, err error) string {
	switch stderr = strings.TrimSpace(stderr); {
	case stderr != "":
		return ": " + stderr[:min(len(stderr), 2000)]
	case err != nil:
		return ": " + err.Error()
	}
	return ""
}

type closerFunc func()

func (f closerFunc) Close() error {
	f()
	return nil
}
