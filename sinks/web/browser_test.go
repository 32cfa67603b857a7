package web_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/testutil/shareddata"
)

// tab is a headless browser on a laptop's screen.
type tab struct {
	t         *testing.T
	ctx       context.Context
	downloads string

	mu         sync.Mutex
	complaints []string
}

func findBrowser(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "google-chrome", "chromium-browser", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	shareddata.Missing(t, "chromium or Chrome")
	return ""
}

func openTab(t *testing.T) *tab {
	t.Helper()
	// The browser can resolve no name, so nothing that it does leaves the machine.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(findBrowser(t)),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true))
	b := &tab{t: t, downloads: t.TempDir()}
	ctx, cancel := context.WithTimeout(context.Background(), 4*patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	b.ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b.do(chromedp.EmulateViewport(1366, 700))
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: b.downloads})
	require.NoError(t, err)
	messages := chromedp.Console(b.ctx)
	go func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			b.mu.Lock()
			b.complaints = append(b.complaints, m.String()+" "+m.URL)
			b.mu.Unlock()
		}
	}()
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, steps...))
}

func (b *tab) click(selector string) {
	b.t.Helper()
	b.waitFor(fmt.Sprintf(`document.querySelector(%q)?.offsetParent`, selector))
	b.clickAt(evaluate[[2]float64](b, fmt.Sprintf(
		`(box => [box.x + box.width / 2, box.y + box.height / 2])(document.querySelector(%q).getBoundingClientRect())`, selector)))
}

func (b *tab) clickAt(point [2]float64) {
	b.t.Helper()
	b.do(chromedp.MouseClickXY(point[0], point[1]))
}

func evaluate[T any](b *tab, script string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script))
	require.NoError(b.t, err, script)
	return value
}

func (b *tab) text(selector string) string {
	b.t.Helper()
	return evaluate[string](b, fmt.Sprintf(`document.querySelector(%q).textContent`, selector))
}

func (b *tab) waitFor(condition string) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); !evaluate[bool](b, "!!("+condition+")"); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("still not true: %s\nconsole: %q\npage: %s", condition, b.console(), evaluate[string](b, "document.body.innerText"))
		}
	}
}

func (b *tab) waitForText(selector, text string) {
	b.t.Helper()
	quoted, err := json.Marshal(text)
	require.NoError(b.t, err)
	b.waitFor(fmt.Sprintf(`Array.from(document.querySelectorAll(%q)).some(e => e.offsetParent && e.textContent.includes(%s))`, selector, quoted))
}

// waitForPaint waits until a change of layout has led to a repaint: one frame
// notices it, and the next draws.
func (b *tab) waitForPaint() {
	b.t.Helper()
	for range 3 {
		_, err := chromedp.Run(b.ctx, chromedp.Evaluate[float64](`new Promise(requestAnimationFrame)`, chromedp.EvalAwaitPromise))
		require.NoError(b.t, err)
	}
}

// waitForInk waits until each canvas shows a picture, and not a notice.
func (b *tab) waitForInk(ids ...string) {
	b.t.Helper()
	for _, id := range ids {
		b.waitFor(fmt.Sprintf(`(canvas => {
			if (!canvas.offsetParent || canvas.dataset.drawn === "false") return false;
			const copy = canvas.cloneNode().getContext("2d");
			copy.drawImage(canvas, 0, 0);
			return copy.getImageData(0, 0, canvas.width, canvas.height).data.some(value => value);
		})(document.getElementById(%q))`, id))
	}
}

// download presses an item of the download menu, and returns the file with that ending.
func (b *tab) download(item, ending string) []byte {
	b.t.Helper()
	b.click("#downloads summary")
	b.click(fmt.Sprintf("#downloads [value=%s]", item))
	var content []byte
	eventually(b.t, func(t *assert.CollectT) {
		paths, _ := filepath.Glob(filepath.Join(b.downloads, "*"+ending))
		require.Len(t, paths, 1)
		var err error
		content, err = os.ReadFile(paths[0])
		require.NoError(t, err)
		require.NotEmpty(t, content)
		require.NoError(t, os.Remove(paths[0]))
	})
	return content
}

// console returns all that the page has logged, failed at or been refused.
func (b *tab) console() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.complaints)
}
