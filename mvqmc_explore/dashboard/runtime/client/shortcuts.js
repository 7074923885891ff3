// Spares BokehJS and Panel work that this page does not need, which is half of what it takes to open.
//
// The methods used here are not promised to stay. Without one of them the page is only slower, and
// says so on the console, which fails the browser tests.
(() => {
  function replace(owner, name, make) {
    if (typeof owner?.[name] === "function") owner[name] = make(owner[name])
    else console.error(`This version of Bokeh or Panel has no ${name}, so the page may lag.`)
  }
  function exported(module, name) {
    try {
      return Bokeh.require(module)[name].prototype
    } catch {
      return undefined
    }
  }
  const model = (name) => Bokeh.Models[`panel.models.esm.${name}`]?.prototype

  // Bokeh asks the style sheets about every line and label. None here has anything to say.
  replace(exported("core/visuals/visual", "VisualProperties"), "_get_css_value", () => () => "")

  // New ticks move nothing outside their plot, but Bokeh lays out the whole page for them.
  replace(exported("models/plots/plot_canvas", "PlotView"), "compute_layout", (whole) => function () {
    if (!this.layout || !this.is_displayed || this.bbox.is_empty) return whole.call(this)
    this.measure_layout()
    this.update_bbox()
    this._compute_layout()
    this.after_layout()
  })

  // Every widget that appears and every text that changes lays out the whole page. Once is enough.
  const pageView = model("ReactComponent")?.default_view.prototype
  let due = false
  let invalid = false
  let working = false
  let reshapes = true
  for (const name of ["invalidate_layout", "compute_layout"]) {
    replace(pageView, name, (now) => function () {
      if (working || !this.is_root) return now.call(this)
      if (!due) setTimeout(layOut, 0, this)
      due = true
      // Invalidating restyles every element, which new texts and data do not need.
      invalid ||= reshapes && name === "invalidate_layout"
    })
  }
  // Not by `invalidate_layout`, in which newer Panels wait for a pass that was put off here.
  function layOut(page) {
    const restyle = invalid
    due = invalid = false
    working = true
    try {
      if (restyle) page.update_layout()
      page.compute_layout()
    } finally {
      working = false
    }
    page.notify_finished()
  }

  function changesContentOnly(page, {model, attr}) {
    const changed = model && page.get_model_by_id(model.id)
    if (!changed) return false
    const isContent = /(Div|HTML|Range1d|ColumnDataSource)$/.test(changed.type)
    return isContent || attr === "tags" || changed.name === "status"
  }
  replace(exported("document/document", "Document"), "apply_json_patch", (apply) => function (patch, ...rest) {
    reshapes = !patch.events.every((event) => changesContentOnly(this, event))
    try {
      return apply.call(this, patch, ...rest)
    } finally {
      reshapes = true
    }
  })

  // Our components are plain JavaScript, which Panel would put through its TypeScript compiler.
  replace(model("ReactiveESM"), "compile", (compile) => function () {
    return this.type.endsWith("ReactiveESM") && this.esm.startsWith("// ") ? this.esm : compile.call(this)
  })

  // Material's code is asked for only once the page's models are here, and then read twice. Now it
  // loads while they travel.
  const bundle = "panel-material-ui.bundle"
  const styles = document.querySelector(`link[href*="${bundle}.css"]`)
  if (styles) {
    const version = document.currentScript.dataset.material
    const material = import(styles.href.replace(/\.css(\?.*)?$/, `.js?v=${version}`))
    replace(window, "importShim", (load) => Object.assign(
      (address, ...rest) => (address.includes(`${bundle}.js`) ? material : load(address, ...rest)),
      load,
    ))
  }

  // A font that arrives late has the whole page restyled and every plot painted again.
  for (const font of ["1em Roboto", "bold 1em Roboto", "1em 'Material Icons'"]) {
    document.fonts.load(font, " aσ").catch(() => {})
  }

  // A Material widget throws all its styles away whenever something near it is rendered, in case it
  // was moved. Only a move loses them, and that shows in its style sheets being new ones.
  replace(pageView, "force_update", (update) => function () {
    const tag = this.mui_cache?.sheet.tags[0]
    const intact = tag && tag.sheet?.cssRules.length
    if (!intact) update.call(this)
  })
})()
