package web_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"image/png"
	"io"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/internal/command/analyze"
	"github.com/spikelink/spikelink/internal/command/demo"
	"github.com/spikelink/spikelink/internal/messaging/wire"
	"github.com/spikelink/spikelink/processor"
	"github.com/spikelink/spikelink/sources"
)

// Labels that would run, or end the report's data, if they were taken for markup.
const (
	markupSource = `<img src=x onerror=alert(1)>`
	markupTarget = `=</script><b>"x"</b>`
)

// startDemo returns the address that the demo prints.
func startDemo(t *testing.T) string {
	t.Helper()
	settings := loopback(t)
	options := demo.Defaults(settings)
	options.Units, options.Pace.Speed, options.Pace.Rewire = 20, 3, 2*time.Second
	ctx, cancel := context.WithCancel(context.Background())
	printed, out := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		assert.NoError(t, demo.Run(ctx, settings, options, "test", out, zerolog.Nop()))
		assert.NoError(t, out.Close())
	}()
	t.Cleanup(func() { cancel(); <-done })
	first := make([]byte, 4096)
	n, err := printed.Read(first)
	go func() { _, _ = io.Copy(io.Discard, printed) }()
	require.NoError(t, err)
	return regexp.MustCompile(`http://\S+`).FindString(string(first[:n]))
}

func TestBrowserFollowsTheDemo(t *testing.T) {
	b := openTab(t)
	b.do(chromedp.Navigate(startDemo(t)))
	b.waitForText("#state", "Live")
	b.waitFor(`document.querySelectorAll("#rows tr").length >= 5`)
	b.waitForText("#changes", "appeared")
	b.waitForText("#status", "/s")
	b.waitFor(fmt.Sprintf(`document.getElementById("moment").textContent !== %q`, b.text("#moment")))

	// Going back holds the table still, so a row can be told from the next.
	b.click("#earlier")
	b.waitForText("#state", "History")
	b.waitForText("#staleness", "latest window only")
	b.click("#rows tr:nth-child(3)")
	source, target := b.text("#rows tr:nth-child(3) td:nth-child(1)"), b.text("#rows tr:nth-child(3) td:nth-child(3)")
	require.Regexp(t, "^"+source+" . "+target+"$", b.text("#subject"))
	b.waitForInk("picture", "fine", "strengths", "lags", "delays", "scores")

	b.click("#subject button")
	b.waitForText("#subject", "Unit "+source)
	b.waitForText("#facts", "Hz")
	b.waitForInk("intervals")

	b.click("[data-column=source]")
	require.IsNonDecreasing(t, evaluate[[]float64](b, `Array.from(document.querySelectorAll("#rows td:first-child"), cell => Number(cell.textContent))`))
	b.do(chromedp.SendKeys(chromedp.CSS("#search"), source+" > "+target))
	b.waitFor(`document.querySelectorAll("#rows tr").length === 1`)
	rows, err := csv.NewReader(bytes.NewReader(b.download("edges", ".csv"))).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 2)
	require.Equal(t, []string{source, target}, rows[1][:2])

	b.click("[value=untangled]")
	b.click("#pictures [value=matrix]")
	b.click("#theme")
	_, err = png.Decode(bytes.NewReader(b.download("picture", ".png")))
	require.NoError(t, err)
	b.click("#latest")
	b.waitForText("#state", "Live")
	require.Empty(t, b.console())
}

// checkMarkupStaysText expects the page to show drive(markupSource, markupTarget).
func checkMarkupStaysText(b *tab) {
	b.t.Helper()
	b.waitForText("#rows td", markupSource)
	b.waitForText("#rows td", markupTarget)
	b.waitForText("#changes", markupSource+" → "+markupTarget)
	b.waitForText("#subject", markupSource)
	b.waitForInk("picture", "lags", "delays", "scores")

	// The edge is the upper right quarter of the matrix.
	b.click("#close")
	b.click("#pictures [value=matrix]")
	b.waitForPaint()
	b.clickAt(evaluate[[2]float64](b, `(box => [box.x + box.width / 2 + 130, box.y + box.height / 2 - 20])(document.getElementById("picture").getBoundingClientRect())`))
	b.waitForText("#subject", markupSource+" → "+markupTarget)
	b.click("#subject button")
	b.waitForText("#subject", "Unit "+markupSource)
	b.waitForInk("intervals")

	rows, err := csv.NewReader(bytes.NewReader(b.download("edges", ".csv"))).ReadAll()
	require.NoError(b.t, err)
	require.Contains(b.t, [][]string{rows[1][:2], rows[len(rows)-1][:2]}, []string{markupSource, "'" + markupTarget})
	require.Zero(b.t, evaluate[int](b, `document.querySelectorAll("img, td b, h2 b, li b, #recording *").length`))
	require.Empty(b.t, b.console())
}

func TestBrowserFromNoSpikeToALostConnection(t *testing.T) {
	b := openTab(t)
	settings := loopback(t)
	settings.Web.Token = "secret"
	service, stop := startWorker(t, settings)
	b.do(chromedp.Navigate(service.PageURL + "?token=secret"))
	b.waitForText("#waiting", "Waiting for the first spike")
	b.waitForText("#empty pre", "nats pub -s "+service.BrokerURL+" spikes.rig1")
	require.Equal(t, service.PageURL, evaluate[string](b, "location.href"), "the token leaves the address")

	spikes := drive(markupSource, markupTarget)
	spikes.Recording = "<i>day 1</i>"
	final := record(t, service, "rig1", spikes)
	b.waitForText("#moment", "final")
	b.waitForText("#recording", spikes.Recording)
	checkMarkupStaysText(b)
	downloaded, err := wire.DecodeUpdate(b.download("update", ".json"))
	require.NoError(t, err)
	require.Equal(t, final, downloaded)

	record(t, service, "rig2", drive("left", "right"))
	b.waitFor(`document.getElementById("rig").length === 2`)
	b.do(chromedp.SendKeys(chromedp.CSS("#rig"), "rig2"))
	b.waitForText("#rows td", "left")

	stop()
	b.waitForText("#alert", "connection to spikelink is lost")
	page, err := url.Parse(service.PageURL)
	require.NoError(t, err)
	settings.Worker.HTTP, settings.Web.Token = page.Host, "another"
	_, stop = startWorker(t, settings)
	b.waitForText("#alert", "token is no longer accepted")
	stop()
	settings.Web.Token = "secret"
	startWorker(t, settings)
	b.waitFor(`!document.body.classList.contains("lost") && !document.getElementById("alert").textContent`)
	b.waitForText("#rows td", "left")
}

func TestBrowserOpensAReport(t *testing.T) {
	b := openTab(t)
	recording := &sources.Recording{Batch: drive(markupSource, markupTarget), Path: "secret-project/<b>day.csv", Format: "table"}
	settings := processor.DefaultSettings()
	settings.Bins = 64
	openReport(b, recording, analyze.Job{Settings: settings})
	require.Equal(t, "<b>day.csv", b.text("#recording"))
	b.waitForText("#status", "bins64")
	checkMarkupStaysText(b)
	b.click("#earlier")
	b.waitForText("#moment", "1:00")
	require.Zero(t, evaluate[int](b, `performance.getEntriesByType("resource").length`))
	require.Empty(t, b.console())
}
