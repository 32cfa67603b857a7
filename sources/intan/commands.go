package intan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spikelink/spikelink/internal/bridge"
)

const (
	answerTimeout = 2 * time.Second
	// An answer has no terminator, so it ends at a pause.
	answerPause = 50 * time.Millisecond
)

// Only the last answer counts: earlier ones came too late for their questions.
var (
	versionAnswer = regexp.MustCompile(`(?i)Return: Version (\d+\.\d+)\S*\s*$`)
	portAnswer    = regexp.MustCompile(`(?i)Return: .*\b(Disconnected|Pending|Connected)\s*$`)
	modeAnswer    = regexp.MustCompile(`(?i)Return: RunMode (\w+)\s*$`)
	rateAnswer    = regexp.MustCompile(`(?i)Return: SampleRateHertz ([1-9][\d.]{0,9})\s*$`)
	clockAnswer   = regexp.MustCompile(`Return: (-?\d{1,10})\s*$`)
)

// Versions of RHX, as 100 × major + minor.
const (
	firstWithClock   = 302
	firstWithSockets = 305
	// assumedVersion stands for one that RHX does not state.
	assumedVersion = 304
)

// commands is RHX's command port. RHX stops listening once it has had a
// client, so a connection is kept for as long as it lasts.
type commands struct {
	address string

	mu   sync.Mutex
	conn net.Conn
	// version is 0 until this connection has given it.
	version int
}

// status is RHX's own account of its acquisition.
type status struct {
	running bool
	// sample is nil if RHX is too old to give its clock.
	sample *uint32
}

// prepare sends first, opens the Spike or the Waveform port, and returns the sample rate.
func (c *commands) prepare(ctx context.Context, first, port string) (rate float64, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.conn == nil {
		if c.conn, err = bridge.Dial(ctx, c.address); err != nil {
			return 0, err
		}
	}
	if err := c.askVersion(); err != nil {
		return 0, err
	}
	answer, err := c.ask(first+c.opening(port)+"get SampleRateHertz;", rateAnswer)
	if err != nil {
		return 0, err
	}
	if answer == "3333" { // RHX's name for this rate
		return 10000.0 / 3, nil
	}
	return strconv.ParseFloat(answer, 64)
}

// askVersion keeps asking, at each call, until RHX has stated one. A busy RHX
// may answer too late, and the commands of another version open no port.
func (c *commands) askVersion() error {
	if c.version != 0 {
		return nil
	}
	answer, err := c.ask("get Version;", versionAnswer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	var major, minor int
	_, _ = fmt.Sscanf(answer, "%d.%d", &major, &minor)
	c.version = 100*major + minor
	return nil
}

// opening returns the command that makes a data port listen, if it needs one.
func (c *commands) opening(port string) string {
	if cmp.Or(c.version, assumedVersion) < firstWithSockets {
		return "execute ConnectTCP" + port + "DataOutput;"
	}
	setting := "TCP" + port + "DataSocket.Status"
	if state, err := c.ask("get "+setting+";", portAnswer); err == nil && !strings.EqualFold(state, "Disconnected") {
		return ""
	}
	return "set " + setting + " Pending;"
}

// status returns nil if RHX does not say, or has yet to answer another question.
func (c *commands) status() *status {
	if !c.mu.TryLock() {
		return nil
	}
	defer c.mu.Unlock()
	if cmp.Or(c.version, assumedVersion) >= firstWithClock {
		if answer, err := c.ask("get CurrentTimestamp;", clockAnswer); err == nil {
			// RHX prints the count as a signed number, and -1 when it is stopped.
			sample, _ := strconv.ParseInt(answer, 10, 64)
			return &status{running: sample != -1, sample: new(uint32(sample))}
		}
	} else if mode, err := c.ask("get RunMode;", modeAnswer); err == nil {
		return &status{running: !strings.EqualFold(mode, "Stop")}
	}
	return nil
}

func (c *commands) ask(question string, expected *regexp.Regexp) (string, error) {
	if c.conn == nil {
		return "", fmt.Errorf("%s closed the connection", c.address)
	}
	answer, err := c.exchange(question)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		c.close()
	}
	if match := expected.FindSubmatch(answer); match != nil {
		return string(match[1]), nil
	} else if len(answer) == 0 {
		return "", fmt.Errorf("no answer from %s: %w", c.address, err)
	}
	return "", fmt.Errorf("%s answered %.80q", c.address, answer)
}

// exchange always ends in an error, which is a timeout if the connection is sound.
func (c *commands) exchange(question string) (answer []byte, err error) {
	if err := c.conn.SetDeadline(time.Now().Add(answerTimeout)); err != nil {
		return nil, err
	}
	_, err = io.WriteString(c.conn, question)
	for buffer := make([]byte, 4096); err == nil; {
		var n int
		if n, err = c.conn.Read(buffer); err == nil {
			err = c.conn.SetDeadline(time.Now().Add(answerPause))
		}
		if answer = append(answer, buffer[:n]...); len(answer) > len(buffer) {
			err = errors.New("the answer does not end")
		}
	}
	return answer, err
}

func (c *commands) close() {
	if c.conn != nil {
		_ = c.conn.Close()
		c.conn, c.version = nil, 0
	}
}
