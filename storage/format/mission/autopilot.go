package mission

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"

	"cgmap/model/plan"
)

// MAVLink's numbers.
const (
	commandWaypoint = 16
	commandLand     = 21
	commandTakeOff  = 22

	frameAboveSea  = 0
	frameAboveHome = 3

	quadrotor   = 2
	groundRover = 10
)

// Firmware is the autopilot that a QGroundControl plan is for, by its MAVLink number.
// QGroundControl warns on uploading to any other. The zero value names none.
type Firmware int

// The autopilots.
const (
	ArduPilot Firmware = 3
	PX4       Firmware = 12
)

// ParseFirmware takes an autopilot's name, or none.
func ParseFirmware(name string) (Firmware, error) {
	firmware, known := map[string]Firmware{"": 0, "ardupilot": ArduPilot, "px4": PX4}[strings.ToLower(name)]
	if !known {
		return 0, fmt.Errorf("the autopilot must be ardupilot or px4, not %q", name)
	}
	return firmware, nil
}

// item is a command. Its height is above the take-off point.
type item struct {
	point
	command int
}

// items never end in "return to launch", which would fly a straight leg that nobody has checked.
func (m Mission) items() []item {
	points := m.points()
	if m.followsTerrain() {
		for i, p := range points {
			points[i].heightM = aboveTakeOffM(p, *points[0].groundM)
		}
	}
	first, last := points[0], points[len(points)-1]
	var items []item
	if m.Flight {
		// Some autopilots ignore a take-off's position, so the first point follows as a waypoint too.
		items = append(items, item{first, commandTakeOff})
	}
	for _, p := range points {
		items = append(items, item{p, commandWaypoint})
	}
	if m.Flight && first.role == plan.Start && last.role == plan.End {
		last.heightM = 0
		items = append(items, item{last, commandLand})
	}
	return items
}

// aboveTakeOffM takes only differences from the terrain, so its vertical datum need not be the autopilot's.
func aboveTakeOffM(p point, takeOffM float64) float64 {
	// ArduPilot keeps whole centimetres, and takes a height of 0 to mean "stay at the present one".
	const leastM = 0.02
	heightM := math.Round((*p.groundM-takeOffM+p.heightM)*1000) / 1000
	if math.Abs(heightM) < leastM {
		return leastM
	}
	return heightM
}

// home is only a placeholder: the autopilot takes its own when it is armed.
func (m Mission) home() point {
	home := m.points()[0]
	home.heightM = 0
	if home.groundM != nil {
		home.heightM = *home.groundM
	}
	return home
}

func (m Mission) writeWaypoints(w io.Writer) error {
	var out strings.Builder
	row := func(index, current, frame int, it item) {
		fmt.Fprintf(&out, "%d\t%d\t%d\t%d\t0\t0\t0\t0\t%.8f\t%.8f\t%.6f\t1\n", index, current, frame, it.command, it.Lat, it.Lon, it.heightM)
	}
	out.WriteString("QGC WPL 110\n")
	row(0, 1, frameAboveSea, item{m.home(), commandWaypoint})
	for i, it := range m.items() {
		row(i+1, 0, frameAboveHome, it)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

type qgcItem struct {
	AboveTerrain *float64    `json:"AMSLAltAboveTerrain"`
	Altitude     float64     `json:"Altitude"`
	AltitudeMode int         `json:"AltitudeMode"`
	AutoContinue bool        `json:"autoContinue"`
	Command      int         `json:"command"`
	JumpID       int         `json:"doJumpId"`
	Frame        int         `json:"frame"`
	Params       [7]*float64 `json:"params"`
	Type         string      `json:"type"`
}

type qgcPlan struct {
	FileType string `json:"fileType"`
	GeoFence struct {
		Circles  [0]struct{} `json:"circles"`
		Polygons [0]struct{} `json:"polygons"`
		Version  int         `json:"version"`
	} `json:"geoFence"`
	GroundStation string `json:"groundStation"`
	Mission       struct {
		CruiseSpeed  float64    `json:"cruiseSpeed"`
		FirmwareType int        `json:"firmwareType"`
		AltitudeMode int        `json:"globalPlanAltitudeMode"`
		HoverSpeed   float64    `json:"hoverSpeed"`
		Items        []qgcItem  `json:"items"`
		Home         [3]float64 `json:"plannedHomePosition"`
		VehicleType  int        `json:"vehicleType"`
		Version      int        `json:"version"`
	} `json:"mission"`
	RallyPoints struct {
		Points  [0]struct{} `json:"points"`
		Version int         `json:"version"`
	} `json:"rallyPoints"`
	Version int `json:"version"`
}

func (m Mission) writeQGCPlan(w io.Writer) error {
	const (
		relativeAltitude = 1
		// QGroundControl's defaults, from which it estimates the time. They command nothing.
		cruiseMPS, hoverMPS = 15, 5
	)
	file := qgcPlan{FileType: "Plan", GroundStation: "QGroundControl", Version: 1}
	file.GeoFence.Version, file.RallyPoints.Version = 2, 2
	mission, home := &file.Mission, m.home()
	mission.Version, mission.FirmwareType, mission.VehicleType = 2, int(m.Firmware), groundRover
	if m.Flight {
		mission.VehicleType = quadrotor
	}
	mission.CruiseSpeed, mission.HoverSpeed, mission.AltitudeMode = cruiseMPS, hoverMPS, relativeAltitude
	mission.Home = [3]float64{home.Lat, home.Lon, home.heightM}
	for i, it := range m.items() {
		zero := new(0.0)
		mission.Items = append(mission.Items, qgcItem{
			Altitude: it.heightM, AltitudeMode: relativeAltitude, AutoContinue: true, Command: it.command,
			JumpID: i + 1, Frame: frameAboveHome, Type: "SimpleItem",
			Params: [7]*float64{zero, zero, zero, nil, &it.Lat, &it.Lon, &it.heightM}, // a null yaw leaves the heading free
		})
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "    ")
	return encoder.Encode(file)
}
