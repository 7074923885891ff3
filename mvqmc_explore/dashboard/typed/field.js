// A text box that sends what was typed to the server, which answers with a text and a problem.

export function render({model}) {
  const isLong = model.rows > 1
  const input = isLong ? make("textarea", {rows: model.rows}) : make("input", {enterKeyHint: "done"})
  Object.assign(input, {id: "input", spellcheck: false, autocapitalize: "off", autocomplete: "off"})
  input.maxLength = model.max_length
  input.setAttribute("aria-describedby", "note")
  const label = make("label", {htmlFor: "input"})
  const legend = make("legend")
  const note = make("p", {id: "note", role: "status"})
  const steppers = (model.step ? [1, -1] : []).map((steps) =>
    make("button", {tabIndex: -1, onclick: () => send({steps})}, steps > 0 ? "▲" : "▼"))

  // The text that was last sent or received. Any other is still being typed.
  let agreed = ""
  let sent = model.answered

  function send(message) {
    const typed = input.value === agreed ? {} : {text: input.value}
    agreed = input.value
    model.send_msg({...typed, ...message, serial: ++sent})
  }

  function show() {
    label.textContent = legend.textContent = model.label
    input.placeholder = model.placeholder
    steppers.forEach((button, down) => (button.ariaLabel = `${down ? "Lower" : "Raise"} ${model.label}`))
    // An answer to an earlier entry must not undo a later one.
    if (model.answered < sent) return
    if (input.value === agreed && agreed !== model.text) input.value = model.text
    agreed = model.text
    input.ariaInvalid = String(Boolean(model.problem))
    note.className = model.problem ? "error" : ""
    note.textContent = model.problem || model.hint
  }

  whenLeft(input, () => input.value !== agreed && send())
  input.onkeydown = (event) => {
    const steps = model.step && {ArrowUp: 1, ArrowDown: -1}[event.key]
    if (event.isComposing) return
    if (event.key === "Enter" && !isLong) send({text: input.value})
    else if (event.key === "Escape") send({revert: true})
    else if (steps) send({steps})
    else return
    event.preventDefault()
  }
  // Once for all the properties of one answer.
  model.on(["label", "placeholder", "text", "problem", "answered"], () => queueMicrotask(show))
  show()
  const outline = make("fieldset", {ariaHidden: "true"}, legend)
  const box = make("div", {className: "box"}, input, outline, label, make("span", {}, ...steppers))
  return make("div", {}, box, note)
}
