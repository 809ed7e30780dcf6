asyncapi: 3.0.0
info:
  title: cgmap
  version: "1"
  description: >
    What a cgmap rig publishes. Every message is QoS 1, retained JSON of at most 1,000,000 bytes, and
    carries a whole state, so repeats and reordering are harmless. Later releases may add fields and
    topics without changing the version: ignore those you do not know. See mqtt.md.
  license: {name: Apache-2.0}
defaultContentType: application/json

servers:
  broker:
    host: "{host}"
    protocol: mqtt
    protocolVersion: 3.1.1
    variables:
      host: {default: "127.0.0.1:1883", description: The broker in the rig's settings.}

channels:
  status:
    address: "{prefix}/{survey}/{device}/status"
    parameters: &rig
      prefix: {$ref: "#/components/parameters/prefix"}
      survey: {$ref: "#/components/parameters/survey"}
      device: {$ref: "#/components/parameters/device"}
    messages:
      status:
        summary: Position, counters and health, every two seconds. Also the will.
        payload: {$ref: "#/components/schemas/status"}
  site:
    address: "{prefix}/{survey}/{device}/site"
    parameters: *rig
    messages:
      site:
        summary: The grid, transmitter and buildings, which place the tiles.
        payload: {$ref: "#/components/schemas/site"}
  cells:
    address: "{prefix}/{survey}/{device}/cells/{layer}/{x}/{y}"
    parameters: &tile
      prefix: {$ref: "#/components/parameters/prefix"}
      survey: {$ref: "#/components/parameters/survey"}
      device: {$ref: "#/components/parameters/device"}
      layer: {description: "The index into the site's heights_m."}
      x: {description: "Tiles east of the grid's corner."}
      "y": {description: "Tiles north of the grid's corner."}
    messages:
      cells:
        summary: A tile of measured statistics, which merge across rigs.
        payload: {$ref: "#/components/schemas/cells"}
  map:
    address: "{prefix}/{survey}/{device}/map/{layer}/{x}/{y}"
    parameters: *tile
    messages:
      map:
        summary: A tile of the estimate and its uncertainty.
        payload: {$ref: "#/components/schemas/map"}
  model:
    address: "{prefix}/{survey}/{device}/model"
    parameters: *rig
    messages:
      model:
        summary: The fit behind the map.
        payload: {$ref: "#/components/schemas/model"}
  receipt:
    address: "{prefix}/{survey}/{device}/receipt"
    parameters: *rig
    messages:
      receipt:
        summary: The rig's note to itself of what the broker holds. Consumers can ignore it.
        payload: {$ref: "#/components/schemas/receipt"}
  terrain:
    address: "{prefix}/{survey}/{device}/terrain/{part}"
    parameters: &part
      prefix: {$ref: "#/components/parameters/prefix"}
      survey: {$ref: "#/components/parameters/survey"}
      device: {$ref: "#/components/parameters/device"}
      part: {description: From 0 to 466.}
    messages:
      terrain:
        summary: A part of the raster of the ground's altitude.
        payload: {$ref: "#/components/schemas/groundPart"}
  vegetation:
    address: "{prefix}/{survey}/{device}/vegetation/{part}"
    parameters: *part
    messages:
      vegetation:
        summary: A part of the raster of the trees' height.
        payload: {$ref: "#/components/schemas/groundPart"}
  network:
    address: "{prefix}/{survey}/{device}/network"
    parameters: *rig
    messages:
      network:
        summary: A network's grid, buildings and list of transmitters, in place of site.
        payload: {$ref: "#/components/schemas/site"}
  heard:
    address: "{prefix}/{survey}/{device}/heard/{page}"
    parameters:
      prefix: {$ref: "#/components/parameters/prefix"}
      survey: {$ref: "#/components/parameters/survey"}
      device: {$ref: "#/components/parameters/device"}
      page: {description: From 0 to 255. Only pages with a source are sent.}
    messages:
      heard:
        summary: A page of the index of a network's transmitters and scanned channels.
        payload: {$ref: "#/components/schemas/heard"}
  best:
    address: "{prefix}/{survey}/{device}/best/{layer}/{x}/{y}"
    parameters: *tile
    messages:
      best:
        summary: A tile of who serves where in a network.
        payload: {$ref: "#/components/schemas/best"}
  txCells:
    address: "{prefix}/{survey}/{device}/tx/{id}/cells/{layer}/{x}/{y}"
    parameters: &sourceTile
      prefix: {$ref: "#/components/parameters/prefix"}
      survey: {$ref: "#/components/parameters/survey"}
      device: {$ref: "#/components/parameters/device"}
      id: {$ref: "#/components/parameters/id"}
      layer: {description: "The index into the site's heights_m."}
      x: {description: "Tiles east of the grid's corner."}
      "y": {description: "Tiles north of the grid's corner."}
    messages:
      txCells:
        summary: A tile of measured statistics of one of a network's transmitters.
        payload: {$ref: "#/components/schemas/cells"}
  txMap:
    address: "{prefix}/{survey}/{device}/tx/{id}/map/{layer}/{x}/{y}"
    parameters: *sourceTile
    messages:
      txMap:
        summary: A tile of that transmitter's estimate.
        payload: {$ref: "#/components/schemas/map"}
  txModel:
    address: "{prefix}/{survey}/{device}/tx/{id}/model"
    parameters:
      prefix: {$ref: "#/components/parameters/prefix"}
      survey: {$ref: "#/components/parameters/survey"}
      device: {$ref: "#/components/parameters/device"}
      id: {$ref: "#/components/parameters/id"}
    messages:
      txModel:
        summary: The fit behind that transmitter's map.
        payload: {$ref: "#/components/schemas/model"}
  scanCells:
    address: "{prefix}/{survey}/{device}/scan/{id}/cells/{layer}/{x}/{y}"
    parameters: *sourceTile
    messages:
      scanCells:
        summary: The weakest levels that a channel's scans reported, which bound those of the transmitters that they did not hear.
        payload: {$ref: "#/components/schemas/cells"}

operations:
  sendStatus: {action: send, channel: {$ref: "#/channels/status"}, bindings: &retained {mqtt: {qos: 1, retain: true}}}
  sendSite: {action: send, channel: {$ref: "#/channels/site"}, bindings: *retained}
  sendTerrain: {action: send, channel: {$ref: "#/channels/terrain"}, bindings: *retained}
  sendVegetation: {action: send, channel: {$ref: "#/channels/vegetation"}, bindings: *retained}
  sendCells: {action: send, channel: {$ref: "#/channels/cells"}, bindings: *retained}
  sendMap: {action: send, channel: {$ref: "#/channels/map"}, bindings: *retained}
  sendModel: {action: send, channel: {$ref: "#/channels/model"}, bindings: *retained}
  sendReceipt: {action: send, channel: {$ref: "#/channels/receipt"}, bindings: *retained}
  sendNetwork: {action: send, channel: {$ref: "#/channels/network"}, bindings: *retained}
  sendHeard: {action: send, channel: {$ref: "#/channels/heard"}, bindings: *retained}
  sendBest: {action: send, channel: {$ref: "#/channels/best"}, bindings: *retained}
  sendTxCells: {action: send, channel: {$ref: "#/channels/txCells"}, bindings: *retained}
  sendTxMap: {action: send, channel: {$ref: "#/channels/txMap"}, bindings: *retained}
  sendTxModel: {action: send, channel: {$ref: "#/channels/txModel"}, bindings: *retained}
  sendScanCells: {action: send, channel: {$ref: "#/channels/scanCells"}, bindings: *retained}
  readReceipt: {action: receive, channel: {$ref: "#/channels/receipt"}, summary: The rig reads it back on each connection.}

components:
  parameters:
    prefix: {default: cgm, description: One or more topic levels.}
    survey: {default: default, description: The survey's name.}
    device: {description: The rig's name.}
    id:
      description: >
        A transmitter's id as heard, or a channel's name. Each byte of its UTF-8 other than A-Z a-z 0-9 - _ : @
        is written as % and two capital hexadecimal digits. A channel without a name is a lone %.

  schemas:
    version: {type: integer, const: 1}
    instance:
      type: string
      pattern: "^[0-9a-f]{16}$"
      description: Names the survey in one database. A rig that starts afresh gets a new one.
    revision:
      type: integer
      minimum: 1
      maximum: 9007199254740991
      description: Grows with each new state of a topic, within one instance.
    level:
      type: string
      enum: [dbm, relative]
      description: Whether powers are calibrated, or in dB above an arbitrary reference.
    count: {type: integer, minimum: 0}
    lat: {type: number, minimum: -90, maximum: 90, description: WGS 84 degrees.}
    lon: {type: number, minimum: -180, maximum: 180, description: WGS 84 degrees.}
    height: {type: number, description: Metres above ground.}
    side: {type: integer, minimum: 1, maximum: 16, description: Cells in the tile; under 16 at the grid's east and north edges.}
    id: {type: string, minLength: 1, maxLength: 64, description: Users' text of up to 64 bytes. Show it as text.}
    frequency: {type: number, exclusiveMinimum: 0}
    levels: {type: array, minItems: 1, maxItems: 256, items: {type: [number, "null"]}}
    antenna:
      type: object
      required: [azimuth_deg, beamwidth_deg, downtilt_deg]
      properties:
        azimuth_deg: {type: number, description: Clockwise from north.}
        beamwidth_deg: {type: number}
        downtilt_deg: {type: number}
    source:
      type: object
      description: Whose signal a network's message is of. Scans have no transmitter.
      properties:
        transmitter: {$ref: "#/components/schemas/id"}
        channel: {$ref: "#/components/schemas/id"}
        frequency_hz: {$ref: "#/components/schemas/frequency"}
    listing:
      type: object
      description: What the rig's list states of a transmitter.
      required: [id]
      dependencies: {lat: [lon], lon: [lat]}
      properties:
        id: {$ref: "#/components/schemas/id"}
        lat: {$ref: "#/components/schemas/lat"}
        lon: {$ref: "#/components/schemas/lon"}
        height_m: {$ref: "#/components/schemas/height"}
        frequency_hz: {$ref: "#/components/schemas/frequency"}
        power_dbm: {type: number, description: EIRP in the measured bandwidth.}
        antenna: {$ref: "#/components/schemas/antenna"}

    status:
      type: object
      required: [version, online, survey, device]
      description: The will has only version, instance, online, survey and device. Show all text as text.
      if: {properties: {online: {const: true}}}
      then:
        required: [software, uptime_s, level, healthy, readings, readings_per_s, cells, sensor, gnss, storage, estimator]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        online: {type: boolean}
        survey: {type: string}
        device: {type: string}
        software: {type: string}
        uptime_s: {type: number, minimum: 0}
        utc: {type: string, format: date-time, description: From GNSS; absent until known.}
        level: {$ref: "#/components/schemas/level"}
        healthy: {type: boolean, description: There are no problems.}
        problems: {type: array, items: {type: string}}
        notices: {type: array, items: {type: string}}
        position:
          type: object
          description: Absent without a fix.
          required: [lat, lon, quality]
          properties:
            lat: {$ref: "#/components/schemas/lat"}
            lon: {$ref: "#/components/schemas/lon"}
            altitude_msl_m: {type: number}
            height_m: {$ref: "#/components/schemas/height"}
            quality: {type: string, examples: [standalone, differential, rtk_float, rtk_fixed]}
            satellites: {$ref: "#/components/schemas/count"}
            hdop: {type: number}
            accuracy_m: {type: number}
        power_dbm: {type: number, description: The latest reading.}
        readings:
          type: object
          description: >
            Readings in the whole survey, by outcome; absent means zero. The cells hold accepted and at_floor.
            The others are no_fix, no_height, outside_area, between_layers, clipped, invalid, dropped, no_id, over_limit and other_transmitter.
          additionalProperties: {$ref: "#/components/schemas/count"}
        readings_per_s: {type: number, minimum: 0}
        cells: {$ref: "#/components/schemas/count"}
        transmitters:
          type: object
          description: Only in a network, where cells is summed over these, and power_dbm is the strongest's.
          required: [heard, listed, mapped, waiting, over_limit, failing]
          properties:
            heard: {$ref: "#/components/schemas/count"}
            listed: {type: integer, minimum: 0, description: Of those heard.}
            mapped: {$ref: "#/components/schemas/count"}
            waiting: {type: integer, minimum: 0, description: For their first map.}
            over_limit: {type: integer, minimum: 0, description: Recorded without a map.}
            failing: {type: integer, minimum: 0, description: Their latest fit failed.}
            strongest: {$ref: "#/components/schemas/id"}
        sensor: {$ref: "#/components/schemas/instrument"}
        gnss: {$ref: "#/components/schemas/instrument"}
        storage:
          type: object
          required: [durable, unstored_s, stored_readings, stored_cells, size_bytes]
          properties:
            durable: {type: boolean, description: False while the disk fails or lags.}
            unstored_s: {type: number, minimum: 0, description: Age of the oldest reading that waits for the disk.}
            stored_readings: {$ref: "#/components/schemas/count"}
            stored_cells: {$ref: "#/components/schemas/count"}
            size_bytes: {$ref: "#/components/schemas/count"}
        estimator:
          type: object
          required: [method, ok, up_to_date, fits, cells]
          properties:
            method: {type: string}
            ok: {type: boolean}
            up_to_date: {type: boolean, description: The stored map is the fit of the stored cells.}
            fits: {$ref: "#/components/schemas/count"}
            cells: {$ref: "#/components/schemas/count"}
            expected_rmse_db: {type: number, minimum: 0, description: The error of the whole map.}
            cross_validated_rmse_db: {type: number, minimum: 0, description: The error near the route.}
            location: {$ref: "#/components/schemas/location"}
        findings: {type: array, items: {type: string}, description: Sentences on what the measurements contradict in the settings. Show them as text.}
        findings_omitted: {$ref: "#/components/schemas/count"}
        advice:
          type: object
          description: Where to measure next, and whether to stop. The way to a suggestion is not checked.
          required: [cells, target_reached, next]
          properties:
            cells: {$ref: "#/components/schemas/count"}
            expected_rmse_db: {type: number, minimum: 0, description: Of the whole map; absent while nothing is measured.}
            target_rmse_db: {type: number, minimum: 0, description: Absent if none is set.}
            target_reached: {type: boolean}
            next:
              type: array
              description: Cell centres, the first to visit first.
              items:
                type: object
                required: [lat, lon, height_m]
                properties:
                  lat: {$ref: "#/components/schemas/lat"}
                  lon: {$ref: "#/components/schemas/lon"}
                  height_m: {$ref: "#/components/schemas/height"}
            note: {type: string, description: Why there is no suggestion.}
        uplink:
          type: object
          required: [connected, pending_tiles, connects, sent_bytes]
          properties:
            connected: {type: boolean}
            pending_tiles: {$ref: "#/components/schemas/count"}
            connects: {$ref: "#/components/schemas/count"}
            sent_bytes: {$ref: "#/components/schemas/count"}
            stored_scans: {type: integer, minimum: 1, description: The sum of samples over the cells of a network's scans.}

    instrument:
      type: object
      required: [up, records, rejected, reconnects]
      properties:
        up: {type: boolean}
        records: {$ref: "#/components/schemas/count"}
        rejected: {$ref: "#/components/schemas/count"}
        reconnects: {$ref: "#/components/schemas/count"}

    site:
      type: object
      required: [version, instance, level, height_datum, grid, buildings]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        level: {$ref: "#/components/schemas/level"}
        height_datum: {type: string, const: ground}
        ground:
          type: object
          description: The digests of the rasters that the site has.
          properties:
            terrain: {$ref: "#/components/schemas/digest"}
            vegetation: {$ref: "#/components/schemas/digest"}
        grid:
          type: object
          description: A cell's centre is at south + (row + 0.5) × cell_lat_deg, west + (col + 0.5) × cell_lon_deg.
          required: [south, west, cell_m, cell_lat_deg, cell_lon_deg, cols, rows, heights_m, tile_cells]
          properties:
            south: {$ref: "#/components/schemas/lat"}
            west: {$ref: "#/components/schemas/lon"}
            cell_m: {type: number, exclusiveMinimum: 0}
            cell_lat_deg: {type: number, exclusiveMinimum: 0}
            cell_lon_deg: {type: number, exclusiveMinimum: 0}
            cols: {type: integer, minimum: 1}
            rows: {type: integer, minimum: 1}
            heights_m: {type: array, minItems: 1, maxItems: 64, items: {$ref: "#/components/schemas/height"}}
            tile_cells: {type: integer, const: 16}
        transmitter:
          type: object
          required: [lat, lon, height_m, frequency_hz]
          properties:
            lat: {$ref: "#/components/schemas/lat"}
            lon: {$ref: "#/components/schemas/lon"}
            height_m: {$ref: "#/components/schemas/height"}
            frequency_hz: {type: number, exclusiveMinimum: 0}
            power_dbm: {type: number, description: EIRP in the measured bandwidth.}
            antenna: {$ref: "#/components/schemas/antenna"}
        channel_hz: {type: number, exclusiveMinimum: 0, description: The frequency that the sensor is tuned to.}
        buildings:
          type: array
          items:
            type: object
            required: [height_m, rings_m]
            properties:
              height_m: {$ref: "#/components/schemas/height"}
              height_assumed: {type: boolean}
              rings_m:
                type: array
                description: The outline, then any courtyards, not closed, as metres east and north of the grid's corner.
                minItems: 1
                items: {type: array, minItems: 3, items: {type: array, minItems: 2, maxItems: 2, items: {type: number}}}
        buildings_omitted: {$ref: "#/components/schemas/count"}
        network:
          type: object
          description: Present on the topic network, and only there, in place of transmitter.
          required: [transmitters]
          properties:
            transmitters: {type: array, items: {$ref: "#/components/schemas/listing"}}
            transmitters_omitted: {$ref: "#/components/schemas/count"}

    heard:
      type: object
      required: [version, instance, revision, page, sources]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        revision: {$ref: "#/components/schemas/revision"}
        page: {type: integer, minimum: 0, maximum: 255}
        sources:
          type: array
          items:
            type: object
            required: [topic, max_tiles]
            properties:
              transmitter: {$ref: "#/components/schemas/id"}
              channel: {$ref: "#/components/schemas/id"}
              frequency_hz: {$ref: "#/components/schemas/frequency"}
              topic: {type: string, pattern: "^(tx|scan)/[A-Za-z0-9_:@%-]+$", description: The two levels that its topics share.}
              max_tiles: {type: integer, minimum: 1, description: At least the number of its tiles of cells.}
              carrier: {type: string, description: The same for transmitters that interfere with each other.}
              listed: {$ref: "#/components/schemas/listing"}

    best:
      type: object
      description: Each list but transmitters has cols × rows items, row by row from the south-west.
      required: [version, instance, revision, level, layer, x, "y", cols, rows, transmitters, server, power_dbm, sigma_db, probability, margin_db, sir_db, servers]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        revision: {$ref: "#/components/schemas/revision"}
        level: {$ref: "#/components/schemas/level"}
        layer: {$ref: "#/components/schemas/count"}
        x: {$ref: "#/components/schemas/count"}
        "y": {$ref: "#/components/schemas/count"}
        cols: {$ref: "#/components/schemas/side"}
        rows: {$ref: "#/components/schemas/side"}
        source: {not: {}, description: "Never sent, since this tile is of all transmitters."}
        transmitters: {type: array, items: {$ref: "#/components/schemas/id"}, description: "The ids, as heard, of those that serve in this tile."}
        server: {type: array, items: {type: integer, minimum: -1}, description: "An index into transmitters, or -1 where the cell is on no map."}
        power_dbm: {$ref: "#/components/schemas/levels"}
        sigma_db: {$ref: "#/components/schemas/levels"}
        probability: {type: array, items: {type: [number, "null"], minimum: 0, maximum: 1}, description: That it is the strongest.}
        margin_db: {type: array, items: {type: [number, "null"], minimum: 0}, description: Its lead over the second; null without one.}
        sir_db: {type: array, items: {type: [number, "null"]}, description: Its ratio to the others on its carrier; null without any.}
        servers: {type: array, items: {$ref: "#/components/schemas/count"}, description: "Those within 6 dB of it, itself included."}

    cells:
      type: object
      description: Each list has one item for each measured cell.
      required: [version, instance, revision, level, layer, x, "y", cols, rows, index, power_dbm, samples, looks, weight_m]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        revision: {$ref: "#/components/schemas/revision"}
        level: {$ref: "#/components/schemas/level"}
        layer: {$ref: "#/components/schemas/count"}
        x: {$ref: "#/components/schemas/count"}
        "y": {$ref: "#/components/schemas/count"}
        cols: {$ref: "#/components/schemas/side"}
        rows: {$ref: "#/components/schemas/side"}
        source: {$ref: "#/components/schemas/source"}
        site_id: {type: string, pattern: "^[0-9a-f]{8}$", description: Equal for tiles of the same grid and transmitter.}
        index:
          type: array
          description: row × cols + col within the tile, ascending.
          minItems: 1
          maxItems: 256
          items: {type: integer, minimum: 0, maximum: 255}
        power_dbm: {type: array, items: {type: number}, description: "The mean of linear power, weighted by ground covered."}
        samples: {type: array, items: {type: integer, minimum: 1}, description: Raw readings.}
        looks: {type: array, items: {type: integer, minimum: 1}, description: Independent readings.}
        weight_m: {type: array, items: {type: number, exclusiveMinimum: 0}, description: "Ground covered: the weight for merging."}
        floor_share:
          type: array
          description: The part of the mean that is noise floor; absent if zero throughout. From 0.5 the power is only an upper bound.
          items: {type: number, minimum: 0, maximum: 1}

    map:
      type: object
      description: Each list has cols × rows items, row by row from the south-west. Null is a cell indoors.
      required: [version, instance, revision, level, layer, x, "y", cols, rows, power_dbm, sigma_db]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        revision: {$ref: "#/components/schemas/revision"}
        level: {$ref: "#/components/schemas/level"}
        layer: {$ref: "#/components/schemas/count"}
        x: {$ref: "#/components/schemas/count"}
        "y": {$ref: "#/components/schemas/count"}
        cols: {$ref: "#/components/schemas/side"}
        rows: {$ref: "#/components/schemas/side"}
        source: {$ref: "#/components/schemas/source"}
        power_dbm: {$ref: "#/components/schemas/levels"}
        sigma_db: {type: array, minItems: 1, maxItems: 256, items: {type: [number, "null"], minimum: 0}}

    model:
      type: object
      required: [version, instance, revision, level, method, cells, scatterers]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        revision: {$ref: "#/components/schemas/revision"}
        level: {$ref: "#/components/schemas/level"}
        method: {type: string, examples: [scatterer, paper, kpsm, issm, kriging, kriging-trend]}
        cells: {$ref: "#/components/schemas/count"}
        expected_rmse_db: {type: number, minimum: 0, description: The error of the whole map. Absent while nothing is measured.}
        cross_validated_rmse_db: {type: number, minimum: 0, description: The error near the route. Absent while there are too few cells to tell.}
        path_loss_exponent: {type: number}
        scatterers:
          type: array
          items:
            type: object
            required: [lat, lon, height_m, src_db]
            properties:
              lat: {$ref: "#/components/schemas/lat"}
              lon: {$ref: "#/components/schemas/lon"}
              height_m: {$ref: "#/components/schemas/height"}
              src_db: {type: array, items: {type: number}, description: "Its response in equal sectors of azimuth, clockwise from north."}
              fitted: {type: boolean, description: The measurements chose its position or strength. Otherwise it is only indicative.}
        scatterers_omitted: {$ref: "#/components/schemas/count"}
        weights:
          type: array
          description: The shares of the default estimator's rival models, the largest first.
          items:
            type: object
            required: [model, share]
            properties:
              model: {type: string}
              share: {type: number, minimum: 0, maximum: 1}
        location: {$ref: "#/components/schemas/location"}
        findings:
          type: array
          description: What the measurements contradict in the site's description.
          items:
            type: object
            required: [subject, text, unit, stated, found]
            properties:
              subject: {type: string, examples: [position, height, azimuth, footprints, building_heights, obstacle]}
              text: {type: string, description: It follows the transmitter's name. Show it as text.}
              unit: {enum: [m, deg]}
              stated: {type: number}
              found: {type: number, description: "For a position or the footprints, the distance from what is stated; for an obstacle, its width."}
              error: {type: number, minimum: 0, description: "What was found is within this of the truth with 90 % probability."}
              lat: {$ref: "#/components/schemas/lat"}
              lon: {$ref: "#/components/schemas/lon"}
              east_m: {type: number, description: How far the footprints should be moved.}
              north_m: {type: number}
        findings_omitted: {$ref: "#/components/schemas/count"}
        source: {$ref: "#/components/schemas/source"}

    location:
      type: object
      description: Where the measurements put the transmitter. It is never a stated position.
      required: [estimated, lat, lon, height_m, radius_m, sector_probability]
      properties:
        estimated: {const: true}
        lat: {$ref: "#/components/schemas/lat"}
        lon: {$ref: "#/components/schemas/lon"}
        height_m: {$ref: "#/components/schemas/height"}
        radius_m: {type: number, minimum: 0, description: "The circle holds the transmitter with 90 % probability."}
        sector_probability: {type: number, minimum: 0, maximum: 1}
        azimuth_deg: {type: number, description: "Clockwise from north. Only for a probable sector."}
        azimuth_error_deg: {type: number, minimum: 0}
        region:
          type: object
          description: "Squares that do not overlap, the densest first, with their centres in metres from the position. Absent in a status."
          required: [east_m, north_m, side_m, probability]
          properties:
            east_m: {type: array, maxItems: 160, items: {type: number}}
            north_m: {type: array, maxItems: 160, items: {type: number}}
            side_m: {type: array, maxItems: 160, items: {type: number, exclusiveMinimum: 0}}
            probability: {type: array, maxItems: 160, items: {type: number, minimum: 0, maximum: 1}}
            omitted: {$ref: "#/components/schemas/count"}

    digest: {type: string, pattern: "^[0-9a-f]{16}$", description: The start of the SHA-256 of a raster's unpacked bytes.}

    groundPart:
      type: object
      required: [version, instance, digest, part, parts, data]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        digest: {$ref: "#/components/schemas/digest"}
        part: {$ref: "#/components/schemas/count"}
        parts: {type: integer, minimum: 1, maximum: 467}
        data: {type: string, maxLength: 12000, description: Base64. The parts in order make up one zlib stream.}

    receipt:
      type: object
      required: [version, instance, site, cells, map, model]
      properties:
        version: {$ref: "#/components/schemas/version"}
        instance: {$ref: "#/components/schemas/instance"}
        site: {type: string, description: A digest of the site's payload.}
        cells: {$ref: "#/components/schemas/mark"}
        map: {$ref: "#/components/schemas/mark"}
        model: {$ref: "#/components/schemas/mark"}
        heard: {$ref: "#/components/schemas/mark"}
        best: {$ref: "#/components/schemas/mark"}
        list: {type: string, description: A digest of the list for which heard and best hold.}
        ground: {type: string, description: A digest of all the parts of the rasters.}
        ground_parts: {type: integer, minimum: 1, description: How many of those the broker has.}
        carried_bytes: {type: integer, minimum: 1, description: The longest message that the broker was seen to pass on.}
        limit_bytes: {type: integer, minimum: 1, description: The limit on a message's size under which the rig was sending.}
        incomplete: {type: boolean, description: Some tiles before the marks were over that limit.}

    mark:
      type: object
      description: The last tile acknowledged, in the order of revision, member, layer, y and x. Absent means zero.
      required: [revision]
      properties:
        revision: {$ref: "#/components/schemas/count"}
        member: {type: integer, minimum: 1, description: The rig's own number for a network's transmitter or channel.}
        layer: {$ref: "#/components/schemas/count"}
        "y": {$ref: "#/components/schemas/count"}
        x: {$ref: "#/components/schemas/count"}
