// Greets the kernel, and says what to do for as long as that greeting is not the answered one.

const PATIENCE = 2000
const LOOK = `margin: 4px 10px; padding: 6px 12px; font-size: 14px; border-radius: 6px;
  border-left: 4px solid #E69F00; background: #E69F001F`

export function render({model, view}) {
  // Panel may render a component again, but makes its model only once for each drawing.
  const greeting = (view.model.mvqmcGreeting ??= `${view.model.id} ${Math.random()}`)
  const note = Object.assign(document.createElement("p"), {role: "status", hidden: true})
  note.style.cssText = LOOK
  note.textContent = "This view is not connected to Python. Unless the kernel is still busy, " +
    "run this cell again."
  const update = () => { note.hidden = model.answer === greeting }
  model.on("answer", update)
  setTimeout(() => { model.greeting = greeting })
  setTimeout(update, PATIENCE)
  return note
}
