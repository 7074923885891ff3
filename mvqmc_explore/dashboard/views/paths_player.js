// Moves the plots through time by writing into their data in place, which Bokeh does not report
// to the server. New data from the server are always at the final time.

const SECONDS_FOR_ALL = 5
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

function showFrame(page, {times, tracks}, frames, position) {
  const before = Math.min(Math.floor(position), times.length - 2)
  const mix = (early, late) => (1 + before - position) * early + (position - before) * late
  const changed = new Set()
  let start = 0
  for (const {figure, kind, layer, column, width} of tracks) {
    const first = start + before * width
    start += times.length * width
    const renderer = page.get_model_by_id(figure)?.renderers.find(({name}) => name === kind)
    if (!renderer) continue
    const source = renderer.data_source
    const values = source.get_column(column)
    const rows = Array.from(source.get_column("layer")).flatMap((own, row) => (own === layer ? row : []))
    const value = (i) => mix(frames[first + (i % width)], frames[first + width + (i % width)])
    rows.forEach((row, i) => {
      if (!width) trim(values[row], source.get_column("y")[row], mix(times[before], times[before + 1]))
      else if (RAGGED.has(kind)) values[row].forEach((_, j) => (values[row][j] = value(j)))
      else values[row] = value(i)
    })
    changed.add(source)
  }
  changed.forEach((source) => source.change.emit())
}

export function render({model, view}) {
  const page = view.model.document
  const carrier = page.get_model_by_id(model.carrier)
  const player = Object.assign(document.createElement("div"), {className: "player"})
  player.innerHTML = '<button></button><input type="range" min="0" aria-label="Time"><span></span>'
  const [button, slider, caption] = player.children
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
    const from = share < 1 ? share : 0
    let began
    const advance = (now) => {
      began ??= now
      share = Math.min(from + (now - began) / (1000 * SECONDS_FOR_ALL), 1)
      show()
      // A view in a closed tab should not keep the processor busy.
      if (share < 1 && player.offsetParent) playing = requestAnimationFrame(advance)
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
    film = carrier.tags[0]
    button.disabled = slider.disabled = !film
    if (!film) return
    frames = new Float32Array(film.frames)
    show(share < 1)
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
