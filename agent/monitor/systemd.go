package monitor

import (
	"context"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// Supervise tells systemd that the service is ready, feeds its watchdog until ctx is done, and then
// says that it is stopping. Outside systemd it returns at once.
//
// summary gives the line that `systemctl status` shows, and its returning is the sign of life. Make
// it take the program's locks, but never wait for a disk or a link: a restart mends neither, and
// would lose the cells that are held in memory.
func Supervise(ctx context.Context, summary func() string) {
	if sent, _ := daemon.SdNotify(false, daemon.SdNotifyReady); !sent {
		return
	}
	interval := 5 * time.Second
	if limit, _ := daemon.SdWatchdogEnabled(false); limit > 0 {
		interval = min(interval, limit/3)
	}
	for {
		_, _ = daemon.SdNotify(false, daemon.SdNotifyWatchdog+"\nSTATUS="+printable(summary()))
		select {
		case <-ctx.Done():
			_, _ = daemon.SdNotify(false, daemon.SdNotifyStopping)
			return
		case <-time.After(interval):
		}
	}
}
