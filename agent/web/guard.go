package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net"
	"net/http"
	"os"
	"strings"
)

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// guard decides which requests reach the routes.
type guard struct {
	loopback bool
	hosts    map[string]bool
	// pass stands for the token in a cookie. It is empty if no token is needed.
	pass, cookieName string
}

func newGuard(token string, loopback bool, names []string) *guard {
	g := &guard{loopback: loopback, hosts: map[string]bool{"localhost": true}}
	if own, err := os.Hostname(); err == nil && !loopback {
		names = append(names, own, own+".local")
	}
	for _, name := range names {
		g.hosts[canonicalHost(name)] = name != ""
	}
	if token != "" {
		// Browsers share cookies among a host's ports, where servers may have different tokens.
		g.pass, g.cookieName = digest("pass", token), "cgmap-"+digest("name", token)[:8]
	}
	return g
}

func digest(purpose, token string) string {
	sum := sha256.Sum256([]byte("cgmap " + purpose + " " + token))
	return hex.EncodeToString(sum[:])
}

func (g *guard) wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cache-Control", "no-store")
		switch {
		case !g.knowsHost(r.Host):
			http.Error(w, "This server does not go by that name. Use its address, or add the name to web.hosts or --hosts.", http.StatusForbidden)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "This server is read-only.", http.StatusMethodNotAllowed)
		case embeddedElsewhere(r):
			http.Error(w, "Other sites may only link to this server.", http.StatusForbidden)
		case g.pass != "" && r.URL.Path == "/" && g.isToken(r.URL.Query().Get("token")):
			g.signIn(w, r)
		case g.pass == "" || neededToSignIn(r.URL.Path) || g.admits(r):
			next.ServeHTTP(w, r)
		default:
			askForToken(w, r)
		}
	})
}

// knowsHost defeats DNS rebinding, by which a foreign page would reach the server under its own name.
func (g *guard) knowsHost(host string) bool {
	host = canonicalHost(host)
	ip := net.ParseIP(host)
	return g.hosts[host] || ip != nil && (ip.IsLoopback() || !g.loopback)
}

// embeddedElsewhere spots a foreign page's request, which could read nothing but would take up a client's place.
func embeddedElsewhere(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	return (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Dest") != "document"
}

func neededToSignIn(path string) bool { return path == "/page/base.css" || path == "/page/icon.svg" }

func (g *guard) isPass(pass string) bool {
	return subtle.ConstantTimeCompare([]byte(pass), []byte(g.pass)) == 1
}

func (g *guard) isToken(token string) bool { return g.isPass(digest("pass", token)) }

func (g *guard) admits(r *http.Request) bool {
	if cookie, err := r.Cookie(g.cookieName); err == nil && g.isPass(cookie.Value) {
		return true
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.EqualFold(scheme, "Bearer") && g.isToken(token)
}

// signIn swaps the token in the address for a cookie.
func (g *guard) signIn(w http.ResponseWriter, r *http.Request) {
	const lifetimeS = 30 * 24 * 3600
	http.SetCookie(w, &http.Cookie{
		Name: g.cookieName, Value: g.pass, MaxAge: lifetimeS, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.Header.Get("X-Forwarded-Proto") == "https",
	})
	w.Header().Set("Location", "./") // relative, so that it holds behind a proxy's prefix
	w.WriteHeader(http.StatusSeeOther)
}

func askForToken(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("WWW-Authenticate", `Bearer realm="cgmap"`)
	if r.URL.Path != "/" {
		http.Error(w, "This server needs its token.", http.StatusUnauthorized)
		return
	}
	form := signInPage
	if r.URL.Query().Has("token") {
		form = strings.Replace(form, `role="alert" hidden`, `role="alert"`, 1)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(http.StatusUnauthorized)
	_, _ = w.Write([]byte(form))
}
