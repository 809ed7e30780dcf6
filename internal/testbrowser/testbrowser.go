// Package testbrowser drives the installed Chromium, as a person would, for tests of the live page.
package testbrowser

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"cgmap/internal/testenv"
)

// patience bounds each step, on a heavily loaded machine.
const patience = 3 * time.Minute

// Browser is one tab. Its methods fail the test instead of returning errors.
type Browser struct {
	tb  testing.TB
	ctx context.Context
}

// Point is a place in the window, in CSS pixels.
type Point struct{ X, Y float64 }

// Start runs Chromium until the test ends. An exception in a page, or a breach of its security policy, fails the test.
func Start(tb testing.TB) Browser {
	tb.Helper()
	if testing.Short() {
		tb.Skip("it runs a browser")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Tool(tb, "chromium")), chromedp.StartTimeout(patience), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // or it refuses to start
	}
	allocator, stopChromium := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Source == "security") {
				tb.Errorf("the page says: %v", m)
			}
		}
	}()
	tb.Cleanup(func() {
		closeTab()
		stopChromium()
		<-done
	})
	return Browser{tb, ctx}
}

// For is the same tab, for a subtest.
func (b Browser) For(tb testing.TB) Browser { return Browser{tb, b.ctx} }

func run[T any](b Browser, action chromedp.Action[T]) T {
	b.tb.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.tb.Fatal(err)
	}
	return result
}

// Do performs the steps in order.
func (b Browser) Do(steps ...chromedp.Action[chromedp.Void]) {
	b.tb.Helper()
	run(b, chromedp.Steps(steps...))
}

// Open loads a page afresh.
func (b Browser) Open(url string) {
	b.tb.Helper()
	b.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(url))
}

// Eval returns the value of a JavaScript expression or promise.
func Eval[T any](b Browser, expression string) T {
	b.tb.Helper()
	return run(b, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Text is the visible text of the first element that a selector finds, if any.
func (b Browser) Text(selector string) string {
	b.tb.Helper()
	return Eval[string](b, fmt.Sprintf(`(e => e?.checkVisibility() ? e.innerText : "")(document.querySelector(%q))`, selector))
}

// AwaitText waits until an element shows a text, among any other.
func (b Browser) AwaitText(selector, text string) {
	b.tb.Helper()
	shows := fmt.Sprintf(`(e => !!e?.checkVisibility() && e.innerText.includes(%q))(document.querySelector(%q))`, text, selector)
	for deadline := time.Now().Add(patience); !Eval[bool](b, shows); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.tb.Fatalf("%s shows %q, not %q", selector, b.Text(selector), text)
		}
	}
}

// Settle waits until the page has drawn its answer to the last input.
func (b Browser) Settle() {
	b.tb.Helper()
	Eval[bool](b, `new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))`)
}

// Click clicks an element with the mouse.
func (b Browser) Click(selector string) {
	b.tb.Helper()
	b.Do(chromedp.Click(chromedp.CSS(selector)))
	b.Settle()
}

// Set gives a field or a selector a value.
func (b Browser) Set(selector, value string) {
	b.tb.Helper()
	Eval[bool](b, fmt.Sprintf(`(e => { e.value = %q; return ["input", "change"].every(type => e.dispatchEvent(new Event(type))) })(document.querySelector(%q))`, value, selector))
	b.Settle()
}

// Touch puts fingers down at the first of the frames, moves them through the rest, and lifts them.
func (b Browser) Touch(frames ...[]Point) {
	b.tb.Helper()
	for i, fingers := range append(frames, nil) {
		event := input.DispatchTouchEventParams{Type: "touchMove", TouchPoints: []*input.TouchPoint{}}
		if i == 0 {
			event.Type = "touchStart"
		} else if fingers == nil {
			event.Type = "touchEnd"
		}
		for id, at := range fingers {
			event.TouchPoints = append(event.TouchPoints, &input.TouchPoint{X: at.X, Y: at.Y, ID: new(float64(id))})
		}
		b.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
			_, err := chromedp.Call(ctx, input.DispatchTouchEvent, event)
			return err
		}))
	}
	b.Settle()
}
