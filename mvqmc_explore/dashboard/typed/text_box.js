// What the typed field and the equation editor share.

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}

// Leaving a field applies it, and the answer can move the page. If a button is being pressed, it
// would slip from under the pointer and lose its click, so the field waits for the release.
function whenLeft(input, apply) {
  let pressing = false
  const onPress = (event) => {
    pressing = event.composedPath().some((part) => part.matches?.("button, label, summary"))
  }
  input.addEventListener("focus", () => {
    pressing = false
    addEventListener("mousedown", onPress, true)
  })
  input.addEventListener("blur", () => {
    removeEventListener("mousedown", onPress, true)
    if (pressing) addEventListener("mouseup", apply, {capture: true, once: true})
    else apply()
  })
}

