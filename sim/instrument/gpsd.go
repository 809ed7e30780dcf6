package instrument

import (
	"fmt"
	"strings"
)

var gpsdModel = Model{
	Name: "gpsd", Kind: Receiver, Transport: TCP, Driver: "gpsd",
	New: func(Options) Emulator { return &gpsDaemon{} },
}

// gpsDaemon reports once it is watched. It gives two reports an epoch, the first without altitude,
// and goes on by dead reckoning when the fix is lost.
type gpsDaemon struct {
	commands commandLines
	watched  bool
	position string
}

func (g *gpsDaemon) Connect(out []byte) []byte {
	*g = gpsDaemon{}
	return append(out, `{"class":"VERSION","release":"3.25","rev":"3.25","proto_major":3,"proto_minor":15}`+"\r\n"...)
}

func (g *gpsDaemon) Receive(out, in []byte) []byte {
	g.commands.add(in, func(line string) {
		g.watched = strings.HasPrefix(line, "?WATCH=") && strings.Contains(line, `"json":true`)
		if g.watched {
			out = append(out, `{"class":"DEVICES","devices":[{"class":"DEVICE","path":"/dev/ttyACM0"}]}`+"\r\n"...)
			out = append(out, `{"class":"WATCH","enable":true,"json":true}`+"\r\n"...)
		}
	})
	return out
}

func (g *gpsDaemon) Measure(out []byte, state State) []byte {
	const report = `{"class":"TPV","device":"/dev/ttyACM0","time":%q,%s}` + "\r\n"
	stamp := state.UTC.UTC().Format("2006-01-02T15:04:05.000Z")
	switch {
	case !g.watched:
		return out
	case !state.Fixed && g.position == "":
		return fmt.Appendf(out, report, stamp, `"mode":1`)
	case !state.Fixed:
		return fmt.Appendf(out, report, stamp, `"mode":3,"status":5,`+g.position)
	}
	g.position = fmt.Sprintf(`"lat":%.9f,"lon":%.9f`, state.Position.Lat, state.Position.Lon)
	out = fmt.Appendf(out, report, stamp, `"mode":2,`+g.position)
	out = append(out, `{"class":"SKY","device":"/dev/ttyACM0","hdop":0.8,"satellites":[{"PRN":7,"used":true}]}`+"\r\n"...)
	return fmt.Appendf(out, report, stamp, fmt.Sprintf(`"mode":3,%s,"altHAE":%.3f,"altMSL":%.3f,"geoidSep":%.1f,"speed":%.3f,"eph":%.3f`,
		g.position, state.AltitudeM+geoidSeparation, state.AltitudeM, geoidSeparation, state.SpeedMPS, 2*state.AccuracyM))
}
