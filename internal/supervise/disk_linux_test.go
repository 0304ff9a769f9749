package supervise

import (
	"context"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"hasse/internal/supervise/disk"
)

func (r *rig) cut() disk.Loss {
	r.Helper()
	loss, err := r.PowerCut(disk.Whole, 1)
	r.must(err)
	return loss
}

func TestEachWayToWriteIsLostUntilEachWayToSync(t *testing.T) {
	const mapping = `m = mmap.mmap(f, 3); m[:] = b"new"`
	for _, c := range []struct{ does, leaves, note string }{
		{`write(f, b"er")`, "f=old", ""},
		{`write(f, b"er"); fsync(f)`, "f=older", ""},
		{`write(f, b"er"); fdatasync(open("f", O_RDONLY)); write(f, b"!")`, "f=older", ""},
		{`write(f, b"er"); folder()`, "f=old", ""},
		{`write(f, b"er"); libc.syncfs(open("/proc", O_RDONLY))`, "f=older", ""},
		{`write(f, b"er"); libc.sync_file_range(f, 0, 0, 7)`, "f=old", ""},
		{`pwrite(f, b"n", 1)`, "f=old", ""},
		{`lseek(f, 0, 0); writev(f, [b"n", b"ewer"])`, "f=old", ""},
		{`pwritev(f, [b"n", b"ew"], 0)`, "f=old", ""},
		{`pwritev(f, [b"n", b"ew"], 0, RWF_DSYNC)`, "f=new", ""},
		{`pwrite(open("f", O_WRONLY | O_APPEND), b"er", 0)`, "f=old", ""},
		{`write(open("f", O_WRONLY | O_SYNC), b"new")`, "f=new", ""},
		{`write(open("f", O_WRONLY | O_DSYNC), b"new")`, "f=new", ""},
		{`sendfile(f, open("/bin/sh", O_RDONLY), 0, 9)`, "f=old", ""},
		{`copy_file_range(open("f", O_RDONLY), f, 1, 0, 2)`, "f=old", ""},
		{`ftruncate(f, 1)`, "f=old", ""},
		{`truncate("f", 5); fsync(f); truncate(getcwd() + "/f", 0)`, "f=old00", ""},
		{`posix_fallocate(f, 0, 9)`, "f=old", ""},
		{`libc.fallocate(f, 3, ctypes.c_long(0), ctypes.c_long(2))`, "f=old", ""},
		{`open("f", O_WRONLY | O_TRUNC)`, "f=old", ""},
		{`open("/proc/self/fd/%d" % f, O_WRONLY | O_TRUNC)`, "f=old", ""},
		{`system("echo new > f; echo new > ../volume/g")`, "f=old", ""},
		{`fsync(new("../volume/g", b"new")); folder("../volume")`, "f=old g=new", ""},
		{`t = threading.Thread(target=write, args=(f, b"er")); t.start(); t.join()`, "f=old", ""},

		{mapping, "f=old", ""},
		{mapping + `; m.flush(); m[:] = b"bad"`, "f=new", ""},
		{mapping + `; m.close(); fsync(f)`, "f=new", ""},
		{`libc.mmap.restype = p = ctypes.c_void_p; m = p(libc.mmap(None, 3, 1, 1, f, 0)); libc.mprotect(m, 3, 3); ` +
			`ctypes.memmove(m, b"new", 3); libc.msync(m, 3, 4); ctypes.memmove(m, b"bad", 3)`, "f=new", ""},
		{`ftruncate(f, 5 << 20); ` + mapping + `; ftruncate(f, 3)`, "f=new", "a mapping of more than"},
		{`a, b = pipe(); write(b, b"er"); splice(a, f, 2)`, "f=older", "splice"},
		{`write(f, b"er"); assert libc.syscall(425, 1, ctypes.create_string_buffer(120)) == -1`, "f=old", "io_uring"},
		{fmt.Sprintf(`c = ctypes.c_ulong(); libc.syscall(%d, 1, ctypes.byref(c)); d = ctypes.create_string_buffer(b"new"); `+
			`b = (ctypes.c_ulong * 8)(0, 0, f << 32 | 1, ctypes.addressof(d), 3); assert libc.syscall(%d, c, 1, ctypes.byref(ctypes.pointer(b))) == 1`,
			unix.SYS_IO_SETUP, unix.SYS_IO_SUBMIT), "f=new", "io_submit"},
		{`g = new(environ["OUTSIDE"]); fsync(g)`, "f=old", "which is outside"},

		{`fsync(new("g", b"new"))`, "f=old", ""},
		{`new("g", b"new"); folder()`, "f=old g=", ""},
		{`fsync(new("g", b"new")); rename("g", "f")`, "f=old", ""},
		{`fsync(new("g", b"new")); rename("g", "f"); folder()`, "f=new", ""},
		{`new("g", b"new"); rename("g", "f"); folder()`, "f=", ""},
		{`unlink("f"); mkdir("f"); symlink("f", "s"); mkfifo("p")`, "f=old", ""},
		{`link("f", "g"); symlink("f", "s"); mkdir("d"); folder(); unlink("g"); unlink("s"); rmdir("d/")`, "d/ f=old g=old s->f", ""},
		{`mkdir("d"); d = open("d", O_RDONLY); rename("f", "g", dst_dir_fd=d)`, "f=old", ""},
	} {
		t.Run(c.does, func(t *testing.T) {
			t.Setenv("OUTSIDE", t.TempDir()+"/outside")
			r := newRig(t)
			r.python()
			r.do(`f = new("f", b"old")`)
			r.Settle()
			r.do(c.does)
			r.cut()
			if notes := strings.Join(r.Notes(), "\n"); r.files() != c.leaves || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
				t.Errorf("it leaves %q, not %q, with the notes %q", r.files(), c.leaves, notes)
			}
		})
	}
}

func TestAKillKeepsWhatALaterPowerCutLoses(t *testing.T) {
	r := newRig(t)
	r.python()
	r.do(`f = new("f", b"old"); fsync(f); folder(); write(f, b"er")`)
	if r.python(); r.files() != "f=older" {
		t.Fatalf("a kill leaves %s", r.files())
	}
	if loss := r.cut(); r.files() != "f=old" || loss.Writes != 1 || loss.Paths[0] != r.folders[0]+"/f" {
		t.Errorf("the power cut leaves %s, and reports %+v", r.files(), loss)
	}
}

func TestWritersThatShareADescriptorLoseOnlyWhatFollowsTheSync(t *testing.T) {
	r := newRig(t)
	r.python()
	r.do(`f = new("f"); folder()`)
	const crowd = `ts = [threading.Thread(target=lambda: [write(f, b"%s") for _ in range(200)]) for _ in range(4)]; [t.start() for t in ts]; [t.join() for t in ts]`
	r.do(fmt.Sprintf(crowd, "a") + "; fsync(f); lseek(f, 100, 0)")
	r.do(fmt.Sprintf(crowd, "b"))
	if loss := r.cut(); r.files() != "f="+strings.Repeat("a", 800) || loss.Writes != 800 {
		t.Errorf("the power cut leaves %s, and reports %+v", r.files(), loss)
	}
}

func TestAFileReturnsWithItsOwner(t *testing.T) {
	r := newRig(t)
	owner := os.Getuid()
	r.python()
	if owner == 0 {
		owner = 1234
		r.do(`setgid(1234); setuid(1234)`)
	}
	r.do(`fsync(new("f", b"old")); chmod("f", 0o640); folder(); unlink("f")`)
	r.cut()
	info, err := os.Stat(r.folders[0] + "/f")
	if r.must(err); r.files() != "f=old" || info.Mode() != 0o640 || int(info.Sys().(*syscall.Stat_t).Uid) != owner {
		t.Errorf("%s returns as %+v", r.files(), info)
	}
}

func TestAPowerCutStrikesAtAChosenCall(t *testing.T) {
	for at, want := range map[Calls][2]string{Writes: {"a write to ", "f=xx"}, Syncs: {"a sync of ", "f=xxx"}} {
		r := newRig(t)
		r.python()
		r.do(`f = new("f"); folder()`)
		go func() {
			for armed := false; !armed; time.Sleep(time.Millisecond) {
				r.mu.Lock()
				armed = r.life.stall != nil
				r.mu.Unlock()
			}
			fmt.Fprintln(r.in, `while True: write(f, b"x"); fsync(f)`)
		}()
		call, err := r.Stall(t.Context(), at, 2)
		if r.must(err); call != want[0]+r.folders[0]+"/f" || r.files() != want[1] {
			t.Errorf("it stalled at %q with %s", call, r.files())
		}
		if r.cut(); r.files() != "f=xx" {
			t.Errorf("the power cut leaves %s", r.files())
		}
	}
}

func TestAStallCountsCallsFromWhereTheProgramIs(t *testing.T) {
	for _, c := range []struct{ before, after, want string }{
		{`pass`, `f = open("f", O_RDWR | O_CREAT); write(f, b"x")`, "a write to "},
		{`f = open("f", O_RDWR | O_CREAT)`, `write(f, b"x"); new("g")`, "the making of a file"},
	} {
		r := newRig(t)
		r.python()
		r.do(c.before)
		struck, disarm := r.Arm(Writes, 1)
		r.send(c.after)
		select {
		case <-struck:
		case <-time.After(time.Minute):
		}
		if call := disarm(); !strings.HasPrefix(call, c.want) {
			t.Errorf("after %s it stalled at %q", c.before, call)
		}
	}
}

func TestAStallThatIsGivenUpLeavesTheProgramAlone(t *testing.T) {
	r := newRig(t)
	r.python()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if call, err := r.Stall(ctx, Both, 0); call != "" || err != nil {
		t.Fatalf("it stalled at %q, %v", call, err)
	}
	if notes := r.Notes(); len(notes) != 1 || !strings.Contains(notes[0], "wrote nothing") {
		t.Errorf("the notes are %q", notes)
	}
	r.do(`fsync(new("f", b"x"))`)
}

func TestABrokenDiskFailsItsCallsAndNoOthers(t *testing.T) {
	r := newRig(t)
	r.python()
	r.do(`f = new("f", b"old"); fsync(f); folder()`)
	for _, step := range []struct {
		DiskError
		does, want string
	}{
		{DiskError{"ENOSPC", Writes}, `write(f, b"!")`, "ENOSPC"},
		{DiskError{"ENOSPC", Writes}, `new("g")`, "ENOSPC"},
		{DiskError{"EIO", Writes}, `fsync(f); new("/dev/null", b"x")`, "ok"},
		{DiskError{}, `write(f, b"er")`, "ok"},
		{DiskError{"EIO", Syncs}, `write(f, b"!"); fsync(f)`, "EIO"},
	} {
		r.must(r.BreakDisk(step.DiskError))
		if got := r.ask(step.does); got != step.want {
			t.Errorf("with %v, %s gives %s", step.DiskError, step.does, got)
		}
	}
	if calls, inThisLife := r.FailedCalls(); calls != 1 || !inThisLife || r.files() != "f=older!" {
		t.Errorf("%d calls failed, %v, and left %s", calls, inThisLife, r.files())
	}
	if r.cut(); r.files() != "f=old" {
		t.Errorf("a sync that failed kept %s", r.files())
	}
}

func TestAPausedProgramStaysPaused(t *testing.T) {
	r := newRig(t)
	r.start(os.Args[0])
	r.ask("")
	for _, signal := range []unix.Signal{unix.SIGSTOP, unix.SIGCONT} {
		r.must(unix.Kill(r.pid, signal))
		for _, thread := range r.life.tracer.Threads() {
			for r.Paused(thread) != (signal == unix.SIGSTOP) {
				time.Sleep(time.Millisecond)
			}
		}
		if stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", r.pid)); signal == unix.SIGSTOP && !strings.Contains(string(stat), ") t ") {
			t.Errorf("its state is %s", stat)
		}
	}
	r.ask("")
}

func FuzzProcFiles(f *testing.F) {
	f.Add("pos:\t12\nflags:\t0102002\nmnt_id:\t29\n")
	f.Add("7f9c38219000-7f9c3821d000 rw-s 00000000 fe:00 77  /data/a b\n7f9c3821f000-7f9c38221000 r-xp 00000000 00:00 0 [vdso]\n")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := parseDescriptor(text); err == nil {
			if again, err := parseDescriptor(fmt.Sprintf("pos:\t%d\nflags:\t0%o\n", s.position, s.flags)); err != nil || again != s {
				t.Errorf("%+v reads back as %+v, %v", s, again, err)
			}
		}
		for _, m := range parseSharedMappings(text) {
			if again := parseSharedMappings(fmt.Sprintf("%x-%x rw-s 0 0:0 %d", m.start, m.end, m.inode)); len(again) != 1 || again[0] != m {
				t.Errorf("%+v reads back as %+v", m, again)
			}
		}
	})
}
