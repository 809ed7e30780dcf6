// The server's events, for the type checker. See events.go, best.go and roster.go, and docs/mqtt.md for those shared with MQTT.

/** @typedef {{lat: number, lon: number}} LatLon */
/** @typedef {{x: number, y: number}} Point Metres east and north of the grid's corner, or pixels. */

/**
 * @typedef {object} Grid
 * @property {number} south
 * @property {number} west
 * @property {number} cell_m
 * @property {number} cell_lat_deg
 * @property {number} cell_lon_deg
 * @property {number} cols
 * @property {number} rows
 * @property {number[]} heights_m
 */

/**
 * @typedef {object} Site
 * @property {string} instance
 * @property {"dbm" | "relative"} level
 * @property {Grid} grid
 * @property {LatLon & {height_m: number, frequency_hz: number, power_dbm?: number, antenna?: Antenna}} [transmitter]
 * @property {{height_m: number, rings_m: [number, number][][]}[]} buildings
 * @property {number} [buildings_omitted]
 * @property {boolean} [is_network]
 */

/** @typedef {{azimuth_deg: number, beamwidth_deg: number}} Antenna */
/** @typedef {LatLon & {src_db: number[], fitted?: boolean}} Scatterer */
/** @typedef {{east_m: number[], north_m: number[], side_m: number[], probability: number[]}} Region */
/** @typedef {LatLon & {radius_m: number, azimuth_deg?: number, azimuth_error_deg?: number, region?: Region}} Estimate Of a transmitter's position. */
/** @typedef {{method: string, cells: number, expected_rmse_db?: number, cross_validated_rmse_db?: number, scatterers: Scatterer[], scatterers_omitted?: number, location?: Estimate, findings?: {text: string}[]}} Model */

/**
 * @typedef {object} Advice
 * @property {number} [expected_rmse_db]
 * @property {number} [target_rmse_db]
 * @property {boolean} target_reached
 * @property {(LatLon & {height_m: number})[] | null} next
 * @property {string} [note]
 */

/**
 * @typedef {object} Status All but `online` is absent until the rig has reported.
 * @property {boolean} online
 * @property {string[]} [problems]
 * @property {string[]} [notices]
 * @property {"dbm" | "relative"} [level]
 * @property {LatLon & {quality: string, satellites?: number, height_m?: number}} [position]
 * @property {number} [power_dbm]
 * @property {number} [readings_per_s]
 * @property {number} [cells]
 * @property {{up: boolean}} [sensor]
 * @property {{up: boolean}} [gnss]
 * @property {{connected: boolean, pending_tiles: number}} [uplink]
 * @property {Advice} [advice]
 */

/** @typedef {{device: string, status: Status, heard_s?: number, offset_db?: number, left_out?: string}} Rig */
/** @typedef {{collector: boolean, broker_down: boolean, recorded?: boolean, surveys: string[], survey: string, problems?: string[], notices?: string[]}} Overview */
/** @typedef {{i: number, dbm: number, n: number, bound?: boolean, by?: number}} MeasuredCell */
/** @typedef {{col: number, row: number, cols: number, levels: string}} MapTile */
/** @typedef {{id: string, frequency_hz?: number, power_dbm?: number, mast?: LatLon & {antenna?: Antenna}}} Listing */
/** @typedef {{colour: string, expected_rmse_db?: number, rmse_db?: number, location?: Estimate}} Fit */
/** @typedef {Listing & {number: number, heard_as: string, listed?: boolean, carrier?: string, cells: number, fit?: Fit, trouble?: string, findings?: string[]}} Heard */
/** @typedef {LatLon & {leg: number}} TrackPoint */
/** @typedef {{cells: number, rmse_db: number}} ErrorPoint */

/**
 * @typedef {object} Events
 * @property {Overview} overview
 * @property {Site} site
 * @property {{cells: MeasuredCell[]}} cells
 * @property {MapTile} map
 * @property {{cells: MeasuredCell[]}} scanned
 * @property {{cells: MeasuredCell[]}} strongest
 * @property {MapTile & {servers: number[], service: string}} best
 * @property {{listed: Listing[], omitted?: number}} listings
 * @property {{rows: Heard[]}} transmitters
 * @property {{mark: string, warnings?: string[], problem?: string}} network
 * @property {Model} model
 * @property {Rig} rig
 * @property {{device: string, from: number, points: TrackPoint[]}} track
 * @property {{from: number, points: ErrorPoint[]}} errors
 * @property {{now_s: number}} tick
 */

/** @typedef {{[Name in keyof Events]: (event: Events[Name]) => void}} Handlers */

export {};
