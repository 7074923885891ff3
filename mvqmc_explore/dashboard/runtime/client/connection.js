// Says when the server is out of reach, and brings the page back when it answers again.
//
// The address holds the whole state, so loading it anew serves for a dropped connection and for a
// restarted server alike.
(() => {
  const ASK_EVERY = 4000
  const PATIENCE = 5000
  // A silent socket is given up only this long after the server has answered by other means.
  const LAST_CHANCE = 8000
  // A proxy that passes no websockets must not have pages built for ever.
  const MOST_RETURNS = 4
  const NOTE = "mvqmc-return"

  let socket, banner, askedAt, leaving, searching
  let lost = false
  const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds))
  const isUp = () => window.Bokeh?.documents?.[0]?.is_idle
  const scroller = () => Bokeh.index.roots[0]?.shadow_el.querySelector(".main-scroll")

  // What the page before this one left for it. Browsers may refuse storage.
  let before = null
  try {
    before = JSON.parse(sessionStorage.getItem(NOTE))
    sessionStorage.removeItem(NOTE)
  } catch {}
  let returns = before?.returns ?? 0
  window.mvqmcReturned = Boolean(before)

  function reload() {
    const scroll = isUp() ? scroller()?.scrollTop : before?.scroll
    try {
      sessionStorage.setItem(NOTE, JSON.stringify({returns: returns + 1, scroll}))
    } catch {}
    location.reload()
  }

  function say(text, className = "") {
    banner?.remove()
    banner = Object.assign(document.createElement("div"), {id: "connection", role: "alert", className})
    banner.append(text)
    if (lost) {
      const button = {textContent: "Try now", onclick: () => (returns < MOST_RETURNS ? tryNow() : reload())}
      banner.append(Object.assign(document.createElement("button"), button))
    }
    document.body.append(banner)
    document.body.classList.toggle("lost", lost)
  }

  function sayBack(text) {
    lost = false
    say(text, "back")
    const shown = banner
    setTimeout(() => shown.remove(), 3000)
  }

  async function serverAnswers() {
    const address = socket.url.replace(/^ws/, "http").replace(/\/ws(\?.*)?$/, "/metadata")
    try {
      return (await fetch(address, {cache: "no-store", signal: AbortSignal.timeout(PATIENCE)})).ok
    } catch {
      return false
    }
  }

  async function tryNow() {
    if (await serverAnswers()) reload()
    else if (lost) say("Still no answer from the server. Trying again…")
  }

  async function lose() {
    if (lost || leaving) return
    lost = true
    if (returns >= MOST_RETURNS) {
      return say("The server answers, but no live connection holds. A proxy may be blocking websockets.")
    }
    say("No connection to the server, so the plots are out of date. Reconnecting…")
    if (searching) return
    searching = true
    for (let round = returns; lost; round++) {
      // By chance, so that a whole class does not come back in the same second.
      await sleep((0.5 + Math.random()) * Math.min(500 * 2 ** round, 4000))
      if (document.hidden || !lost || !(await serverAnswers())) continue
      if (socket.readyState === WebSocket.OPEN) await sleep(LAST_CHANCE)
      if (lost && (await serverAnswers()) && lost) return reload()
    }
    searching = false
  }

  // A phone that changes its network closes nothing, so silence has to be noticed by asking.
  function ask() {
    if (askedAt || document.hidden || !isUp() || socket.readyState !== WebSocket.OPEN) return
    const asked = (askedAt = performance.now())
    for (const part of [{msgid: `alive-${asked}`, msgtype: "SERVER-INFO-REQ"}, {}, {}]) {
      socket.send(JSON.stringify(part))
    }
    // In two steps, so that an answer that waits behind the page's own work is heard first.
    sleep(PATIENCE - 500).then(() => sleep(500)).then(() => askedAt === asked && lose())
  }

  function hear() {
    askedAt = undefined
    if (lost) sayBack("Connected again.")
  }

  async function settleIn() {
    while (!isUp()) await sleep(100)
    if (lost) return
    returns = 0
    if (!before) return
    sayBack("Connected again, with your settings.")
    scroller()?.scrollTo(0, before.scroll ?? 0)
  }

  window.WebSocket = new Proxy(WebSocket, {
    construct(Socket, [address, protocols]) {
      const made = new Socket(address, protocols)
      if (protocols?.[0] === "bokeh") {
        socket = made
        made.addEventListener("message", hear)
        made.addEventListener("close", lose)
        settleIn()
      }
      return made
    },
  })

  setInterval(ask, ASK_EVERY)
  for (const name of ["offline", "online", "visibilitychange"]) addEventListener(name, ask)
  addEventListener("pagehide", () => (leaving = true))
  // The Back button may revive a page whose socket is long closed.
  addEventListener("pageshow", ({persisted}) => persisted && reload())

  // Controls that moved now would promise what the plots cannot show. Scrolling still works.
  for (const name of ["pointerdown", "mousedown", "touchstart", "click", "keydown", "beforeinput", "input", "change"]) {
    const block = (event) => {
      if (!lost || banner.contains(event.target)) return
      // A dialog needs no server, and must still close.
      if (event.composedPath().some((part) => part.tagName === "DIALOG")) return
      event.stopImmediatePropagation()
      const movesSlider = /^(Arrow|Page|Home|End)/.test(event.key) && event.composedPath()[0].type === "range"
      if (name === "click" || name === "beforeinput" || movesSlider) event.preventDefault()
    }
    addEventListener(name, block, true)
  }
})()
