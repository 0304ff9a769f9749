package agent

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/moby/sys/user"
	"golang.org/x/sys/unix"
)

// niceness puts the agent before the program's busy threads. It divides only
// the container's own share of the processors, so it takes none from the node.
const niceness = 10

// home is a Home in effect.
type home struct {
	user    *syscall.Credential // nil for root
	dir     string
	durable []string
	disk    []string
	spared  string
	traces  bool
}

// child is a process that has started, and the agent's ends of its pipes.
type child struct {
	pid                   int
	stdin, stdout, stderr *os.File
}

func (s *supervisor) settle(want *Home) error {
	h := home{dir: want.Dir, durable: want.Durable, disk: want.Disk, spared: want.Spared, traces: want.Traces}
	errs := []error{os.MkdirAll(h.dir, 0o755)}
	if want.User != "" {
		u, err := user.GetExecUserPath(want.User, &user.ExecUser{Home: "/"}, "/etc/passwd", "/etc/group")
		if err != nil {
			return fmt.Errorf("%w: it has no user %q: %w", errCannotRun, want.User, err)
		}
		h.user = &syscall.Credential{Uid: uint32(u.Uid), Gid: uint32(u.Gid)}
		for _, group := range u.Sgids {
			h.user.Groups = append(h.user.Groups, uint32(group))
		}
		if slices.Contains([]string{"/root", "/"}, os.Getenv("HOME")) { // the engine's choice for the agent
			errs = append(errs, os.Setenv("HOME", u.Home))
		}
		for _, dir := range h.durable {
			errs = append(errs, os.Chown(dir, u.Uid, u.Gid))
		}
	}
	// The agent's own start is over, so this changes only where it looks for programs.
	for _, variable := range want.Env {
		name, value, _ := strings.Cut(variable, "=")
		errs = append(errs, os.Setenv(name, value))
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("%w: %w", errCannotRun, err)
	}
	if s.machine != nil { // that of an earlier run
		if err := s.machine.Close(); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.home, s.machine = h, nil
	return s.supervise(want.Supervise)
}

func (h *home) wipe() (err error) {
	for _, dir := range h.durable {
		entries, unread := os.ReadDir(dir)
		err = errors.Join(err, unread)
		for _, e := range entries {
			// A volume inside another cannot be removed, and is emptied in its turn.
			if path := filepath.Join(dir, e.Name()); !slices.Contains(h.durable, path) {
				err = errors.Join(err, os.RemoveAll(path))
			}
		}
	}
	return err
}

// start starts a command. With oneOutput, its standard output goes where its
// standard error does. With apart, it leads a process group.
func (h *home) start(argv []string, oneOutput, apart bool, launch func(*exec.Cmd) error) (*child, error) {
	if len(argv) == 0 {
		return nil, fmt.Errorf("%w: its command is empty", errCannotRun)
	}
	var ends [3]struct{ r, w *os.File }
	for i := range ends {
		var err error
		if ends[i].r, ends[i].w, err = os.Pipe(); err != nil {
			return nil, err
		}
		if h.user != nil {
			_ = ends[i].r.Chown(int(h.user.Uid), int(h.user.Gid)) // only opening /dev/stdout needs it
		}
	}
	stdin, stdout, stderr := ends[0], ends[1], ends[2]
	defer stdin.r.Close()
	defer stdout.w.Close()
	defer stderr.w.Close()

	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = h.dir, stdin.r, stdout.w, stderr.w
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, Env+"=") || strings.HasPrefix(v, HideEnv+"=") })
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: h.user, Setpgid: apart}
	if oneOutput {
		cmd.Stdout = stderr.w
	}
	if err := h.startUnprivileged(cmd, launch); err != nil {
		return nil, errors.Join(err, stdin.w.Close(), stdout.r.Close(), stderr.r.Close())
	}
	c := &child{cmd.Process.Pid, stdin.w, stdout.r, stderr.r}
	return c, cmd.Process.Release()
}

// startUnprivileged starts cmd unable to undo a partition or to starve the agent.
// Capabilities and priority belong to a thread, so one is sacrificed: it stays
// locked, and ends with its goroutine.
func (h *home) startUnprivileged(cmd *exec.Cmd, launch func(*exec.Cmd) error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		if err := h.dropCapabilities(); err != nil {
			done <- fmt.Errorf("dropping capabilities: %w", err)
			return
		}
		_ = unix.Setpriority(unix.PRIO_PROCESS, 0, niceness) // refused only if the engine runs nicer still
		done <- explain(cmd.Path, launch(cmd))
	}()
	return <-done
}

// dropCapabilities takes from the thread, for good, those that are the agent's alone.
func (h *home) dropCapabilities() error {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var had, kept [2]unix.CapUserData
	err := unix.Capget(&header, &had[0])
	left, own := had[0].Permitted, []uintptr{unix.CAP_NET_ADMIN}
	if left&(1<<unix.CAP_SETUID) == 0 { // an entry point that changes its user may also drop capabilities
		own = append(own, unix.CAP_SETPCAP)
	}
	if left&(1<<unix.CAP_SYS_PTRACE) != 0 && !h.traces {
		own = slices.Insert(own, 0, unix.CAP_SYS_PTRACE)
	}
	for _, capability := range own {
		left &^= 1 << capability
		err = errors.Join(err, unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0))
	}
	kept[0] = unix.CapUserData{Effective: left, Permitted: left}
	// The engine's no-new-privileges would do the same, but Snap's cannot start a container with it.
	return errors.Join(err, unix.Capset(&header, &kept[0]), unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
}

// explain names the likely cause of a failure to start, which the kernel does not.
func explain(path string, err error) error {
	_, absent := os.Stat(path)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.ENOEXEC):
		return fmt.Errorf("%w: %s is neither a script that starts with #! nor a Linux program for this processor", errCannotRun, path)
	case errors.Is(err, unix.ENOENT) && absent == nil:
		return fmt.Errorf("%w: the interpreter that %s names is not there", errCannotRun, path)
	}
	return fmt.Errorf("%w: %w", errCannotRun, err)
}
