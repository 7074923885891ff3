// Moves the plots through time by writing into their data in place, which Bokeh does not report
// to the server. New data from the server are always at the final time.

const SECONDS_FOR_ALL = 5
const SECONDS_FOR_FEATURE = 9
// A film that repeats rests on its last frame.
const SECONDS_AT_END = 1.5
const LONGEST_FRAME = 250
const TURN = 2 * Math.PI
const ICONS = {Play: "M1 0l9 5-9 5z", Pause: "M1 0h3v10h-3zM6 0h3v10h-3z"}
const RAGGED = new Set(["lines", "areas"])

// The values that the server sent, by the array that shows them now.
const originals = new WeakMap()

function original(values) {
  if (!originals.has(values)) originals.set(values, values.slice())
  return originals.get(values)
}

// Lines over time stop at the present: each later vertex moves back onto it.
function trim(xs, ys, time) {
  const [x, y] = [original(xs), original(ys)]
  for (let i = 0; i < x.length; i++) {
    if (!(x[i] > time)) {
      xs[i] = x[i]
      ys[i] = y[i]
    } else {
      const share = Math.max((time - x[i - 1]) / (x[i] - x[i - 1]), 0)
      xs[i] = time
      ys[i] = share > 0 ? y[i - 1] + share * (y[i] - y[i - 1]) : ys[i - 1]
    }
  }
}

// A track's values at a position between its frames, by their number within a frame.
function reader({start, width}, frames, count, position) {
  const before = Math.max(Math.min(Math.floor(position), count - 2), 0)
  const share = Math.max(position - before, 0)
  const first = start + before * width
  return (i) => (1 - share) * frames[first + (i % width)] + share * frames[first + width + (i % width)]
}

// Where a particle was at one of the track's lags. A trail is wrapped together with its dot.
function particles(track, frames, count, position) {
  const now = reader(track, frames, count, position)
  const earlier = track.lags.map((lag) => reader(track, frames, count, position - lag))
  if (!track.wraps) return (particle, lag) => earlier[lag](particle)
  return (particle, lag) => earlier[lag](particle) - TURN * Math.round(now(particle) / TURN)
}

// Each stroke holds the trails of several particles, with a gap after each but the last.
function moveTrails(strokes, length, place) {
  let particle = 0
  for (const stroke of strokes) {
    for (let first = 0; first < stroke.length; first += length + 1, particle++) {
      for (let lag = 0; lag < length; lag++) stroke[first + lag] = place(particle, lag)
    }
  }
}

function showFrame(page, {times, tracks}, frames, position) {
  const time = reader({start: 0, width: 1}, times, times.length, position)(0)
  const changed = new Set()
  for (const track of tracks) {
    const {figure, kind, layer, column, width, lags} = track
    const renderer = page.get_model_by_id(figure)?.renderers.find(({name}) => name === kind)
    if (!renderer) continue
    const source = renderer.data_source
    const values = source.get_column(column)
    const rows = Array.from(source.get_column("layer")).flatMap((own, row) => (own === layer ? row : []))
    const value = reader(track, frames, times.length, position)
    const place = particles(track, frames, times.length, position)
    if (!width) rows.forEach((row) => trim(values[row], source.get_column("y")[row], time))
    else if (!RAGGED.has(kind)) rows.forEach((row, i) => (values[row] = lags.length ? place(i, 0) : value(i)))
    else if (lags.length) moveTrails(rows.map((row) => values[row]), lags.length, place)
    else rows.forEach((row) => values[row].forEach((_, j) => (values[row][j] = value(j))))
    changed.add(source)
  }
  changed.forEach((source) => source.change.emit())
}

export function render({model, view}) {
  const page = view.model.document
  const carrier = page.get_model_by_id(model.carrier)
  const player = Object.assign(document.createElement("div"), {className: "player"})
  player.innerHTML = `<button></button><input type="range" min="0" aria-label="Time"><span></span>
    <label><input type="checkbox"> Repeat</label>`
  const [button, slider, caption, repeat] = player.querySelectorAll("button, input, span")
  // The share of the horizon on show, and the browser's ticket for the next frame while playing.
  let share = 1
  let playing = null
  let film, frames

  function show(movePlots = true) {
    const last = film.times.length - 1
    slider.max = last
    slider.value = Math.round(share * last)
    slider.ariaValueText = caption.textContent = film.captions[slider.value]
    if (movePlots) showFrame(page, film, frames, share * last)
  }

  function offer(action) {
    button.innerHTML = `<svg viewBox="0 0 10 10"><path d="${ICONS[action]}"/></svg>${action}`
  }

  function pause() {
    cancelAnimationFrame(playing)
    playing = null
    offer("Play")
  }

  function play() {
    pause()
    let from = share < 1 ? share : 0
    let began, before
    const advance = (now) => {
      began ??= before = now
      // While the page is too busy to paint, the film waits.
      began += Math.max(now - before - LONGEST_FRAME, 0)
      before = now
      const seconds = film.feature ? SECONDS_FOR_FEATURE : SECONDS_FOR_ALL
      const reached = from + (now - began) / (1000 * seconds)
      const resting = share === 1 && reached >= 1
      share = Math.min(reached, 1)
      if (!resting) show()
      if (reached > 1 + SECONDS_AT_END / seconds) [from, began] = [0, now]
      // A view in a closed tab should not keep the processor busy.
      if ((share < 1 || repeat.checked) && player.offsetParent) playing = requestAnimationFrame(advance)
      else pause()
    }
    playing = requestAnimationFrame(advance)
    offer("Pause")
  }

  function scrubTo(frame) {
    pause()
    share = frame / slider.max
    show()
  }

  function load() {
    const last = film?.subject
    film = carrier.tags[0]
    button.disabled = slider.disabled = !film
    if (!film) return
    frames = new Float32Array(film.frames)
    const isNew = film.subject !== last
    if (isNew) {
      pause()
      share = 1
    }
    show(share < 1)
    if (isNew && film.feature && !matchMedia("(prefers-reduced-motion)").matches) {
      share = 0
      play()
    }
  }

  button.onclick = () => (playing === null ? play() : scrubTo(slider.valueAsNumber))
  slider.oninput = () => scrubTo(slider.valueAsNumber)
  carrier.properties.tags.change.connect(load)
  model.on("remove", () => {
    pause()
    carrier.properties.tags.change.disconnect(load)
  })
  pause()
  load()
  return player
}
