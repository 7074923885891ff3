// Lays out the equation's fields. Every edit goes to the server, which alone reads formulas.

const COLUMNS = {name: "Component", drift: "Drift", diffusion: "Diffusion", initial: "Initial law"}
const SHARED = {observable: "Observable g", random: "Random coefficients", constants: "Constants", horizon: "Horizon T"}
const EXAMPLES = {diffusion: "no noise", initial: "normal(0, 1)", random: "nu ~ uniform(0, 1)", constants: "K = 2; sigma = 0.5",
                  define: "k(d) = d*exp(-d^2); gap = y - x"}
const UPLOADS = {table: "+ Table from CSV", start: "+ Start from CSV"}
const OBSERVABLES = {"x": "x", "x²": "x^2", "x > 1 (a jump)": "x > 1"}
const MORE_HELP = [
  "Enter applies. You can paste LaTeX, NumPy or MATLAB. A new name becomes a constant with a slider.",
  "An initial law is a named one such as normal(0, 1) or uniform(0, 1), a number, or a formula in a uniform u.",
  "A diffusion is the factor of the component's own Brownian motion. To share motions between components, " +
    "name them: “W: sigma” in one, and “W: rho; B: sqrt(1 - rho^2)” in another.",
  "A definition names a part of a formula or a function, which the other fields can then use.",
  "A table is a function from two columns of a file, to be used like F(t). A start draws the initial values " +
    "from a column. A name in square brackets stands for such data, also as the law of a random coefficient.",
  "The equation is Itô's, unless Stratonovich is ticked.",
]

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.split(";base64,").at(-1).replace(/^data:$/, ""))
    reader.onerror = reject
    reader.readAsDataURL(file)
  })
}

export function render({model}) {
  // The text that was last sent or received for each field. Any other is still being typed.
  const agreed = new Map()
  const fields = new Map()
  let received = {}

  function apply(edited) {
    const input = fields.get(edited)
    if (!input?.isConnected || input.value === agreed.get(edited)) return
    agreed.set(edited, input.value)
    model.send_msg({texts: {[edited]: input.value}, edited})
  }

  function field(key, kind, label) {
    const input = make("textarea", {rows: 1, maxLength: 20000, spellcheck: false, placeholder: EXAMPLES[kind] ?? ""})
    Object.assign(input, {autocapitalize: "off", autocomplete: "off", enterKeyHint: "done"})
    input.oninput = () => fit(input)
    whenLeft(input, () => apply(key))
    input.onkeydown = (event) => {
      if (event.key !== "Enter" || event.isComposing) return
      event.preventDefault()
      apply(key)
    }
    fields.set(key, input)
    // The hidden copy of the text gives the field its height, so that a long formula wraps.
    return make("label", {className: kind}, make("span", {}, label), make("div", {className: "box"}, input))
  }

  function fit(input) {
    input.parentNode.dataset.text = input.value
  }

  function button(text, onclick, className = "") {
    return make("button", {onclick, className}, text)
  }

  // After the first click of a double click, another row's button lies under the pointer.
  function command(text, message, className) {
    return button(text, (event) => event.detail < 2 && model.send_msg(message), className)
  }

  function component(row) {
    const parts = Object.entries(COLUMNS).map(([kind, label]) => field(`${kind} ${row}`, kind, label))
    const remove = command("✕", {remove: row}, "remove")
    return make("div", {className: "row component"}, ...parts, remove)
  }

  function observe(formula) {
    fields.get("observable").value = formula
    fit(fields.get("observable"))
    apply("observable")
  }

  function uploader(role, text) {
    const input = make("input", {type: "file", accept: ".csv,.tsv,.txt,.dat,text/csv,text/plain", hidden: true})
    input.onchange = async () => {
      const [file] = input.files
      if (!file) return
      // A larger message would cut the connection.
      const base64 = file.size > model.most_bytes ? null : await base64Of(file).catch(() => null)
      model.send_msg({upload: role, name: file.name, size: file.size, base64})
      input.value = ""
    }
    return make("span", {}, input, button(text, () => input.click()))
  }

  function dataCard({token, summary, problem, menus}) {
    const selects = menus.map(({key, label, options, value}) => {
      const entries = options.map(([each, text]) => make("option", {value: each, selected: each === value}, text))
      const select = make("select", {ariaLabel: `${label} in ${token}`}, ...entries)
      select.onchange = () => model.send_msg({data: token, menu: key, value: select.value})
      return make("label", {}, make("span", {}, label), select)
    })
    const remove = command("✕", {detach: token}, "remove")
    remove.ariaLabel = remove.title = `Remove ${token}`
    const about = make("p", {}, make("code", {}, token), " ", summary)
    return make("div", {className: `row data${problem ? " unread" : ""}`}, about, ...selects, remove)
  }

  const components = make("div")
  const cards = make("div")
  const stratonovich = make("input", {type: "checkbox"})
  stratonovich.onchange = () => {
    model.send_msg({texts: {stratonovich: stratonovich.checked ? "yes" : ""}, edited: "stratonovich"})
  }
  const definitions = make("div", {className: "row"}, field("define", "define", "Definitions"),
    make("label", {className: "switch"}, stratonovich, "Stratonovich"))
  const shared = make("div", {className: "row"}, ...Object.entries(SHARED).map(([key, label]) => field(key, key, label)))
  const report = make("div", {id: "report"})
  const add = command("+ Add a component", "add")
  const undo = button("Undo", () => model.send_msg("undo"), "plain")
  const redo = button("Redo", () => model.send_msg("redo"), "plain")
  const shortcuts = make("span", {className: "shortcuts"}, "Observe",
    ...Object.entries(OBSERVABLES).map(([label, formula]) => button(label, () => observe(formula), "plain")))
  const help = make("span")
  const form = make("section", {ariaLabel: "Equation editor"}, components, shared, definitions, cards,
    make("div", {className: "actions"}, add, ...Object.entries(UPLOADS).map((each) => uploader(...each)), shortcuts, make("span", {className: "last"}, undo, redo, command("Done", "finish"))),
    make("details", {}, make("summary", {}, help, " ", make("u", {}, "More")), ...MORE_HELP.map((line) => make("p", {}, line))))

  function showTexts(texts) {
    const count = Object.keys(texts).filter((key) => key.startsWith("name ")).length
    const before = components.children.length
    while (components.children.length > count) components.lastChild.remove()
    while (components.children.length < count) components.append(component(components.children.length))
    for (const [key, text] of Object.entries(texts)) {
      const input = fields.get(key)
      if (!input) continue
      const isTyping = input.value !== agreed.get(key) && input.matches(":focus")
      // An answer to an earlier edit must not undo a later one.
      if (count !== before || (text !== received[key] && !isTyping)) {
        if (input.value !== text) input.value = text
        agreed.set(key, text)
        fit(input)
      }
    }
    if (texts.stratonovich !== received.stratonovich) stratonovich.checked = Boolean(texts.stratonovich)
    received = texts
    Array.from(components.children).forEach((row, number) => {
      const name = texts[`name ${number}`]
      for (const [kind, label] of Object.entries(COLUMNS)) {
        fields.get(`${kind} ${number}`).ariaLabel = kind === "name" ? `Component ${number + 1}` : `${label} of ${name}`
      }
      const remove = row.querySelector(".remove")
      remove.ariaLabel = remove.title = `Remove ${name}`
      remove.disabled = count === 1
    })
    add.disabled = count >= model.most
    if (before && count > before) fields.get(`drift ${count - 1}`).select()
  }

  function showCards(data) {
    const focused = cards.querySelector(":focus")?.ariaLabel
    const shown = JSON.stringify(data)
    if (shown === cards.shown) return
    cards.shown = shown
    cards.replaceChildren(...data.map(dataCard))
    Array.from(cards.querySelectorAll("select")).find((select) => select.ariaLabel === focused)?.focus()
  }

  function showReport({text, field, pointer, error, blocks}) {
    for (const [key, input] of fields) {
      input.ariaInvalid = String(Boolean(error) && key === field)
      input.removeAttribute("aria-describedby")
    }
    if (!text) return report.remove()
    const line = make("p", {className: error ? "error" : "news", role: error ? "alert" : "status"}, text)
    report.replaceChildren(line, ...(pointer ? [make("pre", {}, pointer)] : []))
    if (blocks) {
      report.append(make("p", {}, "This is not applied yet. Correct it, or ", command("Discard and close", "discard")))
    }
    const input = fields.get(field)?.isConnected ? fields.get(field) : null
    input?.setAttribute("aria-describedby", report.id)
    ;(input?.closest(".row") ?? cards).after(report)
  }

  function show() {
    report.remove()
    showTexts(model.sheet.texts)
    showCards(model.sheet.data)
    showReport(model.sheet.report)
    help.textContent = model.sheet.help
    undo.disabled = !model.sheet.undo
    redo.disabled = !model.sheet.redo
    shortcuts.hidden = !model.sheet.scalar
  }

  // While a text is being typed, these keys are the browser's own undo.
  form.onkeydown = (event) => {
    const isTyping = [...fields].some(([key, input]) => input.isConnected && input.value !== agreed.get(key))
    if (event.key?.toLowerCase() !== "z" || !(event.ctrlKey || event.metaKey) || isTyping) return
    event.preventDefault()
    model.send_msg(event.shiftKey ? "redo" : "undo")
  }

  function reveal() {
    requestAnimationFrame(() => {
      form.scrollIntoView({block: "start"})
      if (model.sheet.report.blocks) fields.get(model.sheet.report.field)?.focus()
    })
  }

  model.on("sheet", show)
  model.on("openings", reveal)
  model.on("after_render", reveal)
  show()
  return form
}
