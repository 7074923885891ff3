// What only the browser can do: the address bar, the clipboard, downloads and the Escape key.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

function fileLink({name, type, base64}) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))
  return element("a", {href: URL.createObjectURL(new Blob([bytes], {type})), download: name}, name)
}

async function copy(area) {
  area.select()
  try {
    await navigator.clipboard.writeText(area.value)
    return true
  } catch {
    // The clipboard API is missing on plain HTTP, which is how a class is usually served.
    return document.execCommand("copy")
  }
}

function changesContentOnly(page, {model, attr}) {
  const changed = model && page.get_model_by_id(model.id)
  if (!changed) return false
  const isContent = /(Div|HTML|Range1d|ColumnDataSource)$/.test(changed.type)
  return isContent || attr === "tags" || changed.name === "status"
}

// The next two functions rely on these methods, which Bokeh does not promise to keep.
function knowsLayout(container) {
  const page = container?.model?.document
  const methods = [container?.invalidate_layout, container?.compute_layout, page?.apply_json_patch]
  return [...methods, page?.get_model_by_id].every((method) => typeof method === "function")
}

// Bokeh lays the whole page out again for each text in a message. Once, afterwards, is enough.
function mergeLayouts(container) {
  const page = container.model.document
  const applyPatch = page.apply_json_patch.bind(page)
  let patching = false
  let reshapes = false
  let timer
  let invalid = false
  page.apply_json_patch = (patch, ...rest) => {
    patching = true
    reshapes = !patch.events.every((event) => changesContentOnly(page, event))
    try {
      return applyPatch(patch, ...rest)
    } finally {
      patching = false
    }
  }
  // Invalidating restyles every element, which new texts and data do not need.
  const layOut = () => {
    const name = invalid ? "invalidate_layout" : "compute_layout"
    invalid = false
    container[name]()
  }
  for (const name of ["invalidate_layout", "compute_layout"]) {
    const now = container[name].bind(container)
    container[name] = () => {
      if (!patching) return now()
      invalid ||= reshapes && name === "invalidate_layout"
      clearTimeout(timer)
      timer = setTimeout(layOut)
    }
  }
}

// Bokeh 3.10 leaves its plots at their old size when the sidebar slides in or out.
function followWidth(container) {
  let width, timer
  new ResizeObserver(([{contentRect}]) => {
    if (width && width !== contentRect.width) {
      clearTimeout(timer)
      timer = setTimeout(() => container.invalidate_layout(), 100)
    }
    width = contentRect.width
  }).observe(container.el)
}

export function render({model, view}) {
  const dialog = element("dialog")
  dialog.addEventListener("close", () => {
    dialog.querySelectorAll("a").forEach((link) => URL.revokeObjectURL(link.href))
    dialog.replaceChildren()
  })

  function open(title, content, ...buttons) {
    const close = element("button", {onclick: () => dialog.close()}, "Close")
    dialog.ariaLabel = title
    dialog.replaceChildren(element("h2", {}, title), content, element("footer", {}, ...buttons, close))
    dialog.showModal()
  }

  function offerText(title, text) {
    const rows = Math.min(Math.max(text.split("\n").length, 5), 18)
    const area = element("textarea", {value: text, readOnly: true, rows, ariaLabel: title})
    const said = element("span", {role: "status"})
    const onclick = async () => {
      const copied = await copy(area)
      if (copied) area.setSelectionRange(0, 0)
      said.textContent = copied ? "Copied to the clipboard." : "Press Ctrl+C to copy."
    }
    open(title, area, said, element("button", {onclick}, "Copy"))
    onclick()
  }

  function offerFiles(title, files) {
    const links = files.map(fileLink)
    if (links.length > 1) {
      open(title, element("ul", {}, ...links.map((link) => element("li", {}, link))))
    } else {
      links[0].click()
      setTimeout(() => URL.revokeObjectURL(links[0].href), 60_000)
    }
  }

  const address = (link) => location.origin + location.pathname + link
  model.on("msg:custom", ({title, text, link, files}) => {
    if (files) offerFiles(title, files)
    else offerText(title, text ?? address(link))
  })

  if (model.owns_page) {
    if (knowsLayout(view.parent)) {
      mergeLayouts(view.parent)
      followWidth(view.parent)
    } else {
      console.error("This version of Bokeh lays pages out in another way, so plots may lag.")
    }
    // Browsers refuse to change the address many times a second.
    let timer
    model.on("link", () => {
      clearTimeout(timer)
      timer = setTimeout(() => history.replaceState(null, "", address(model.link)), 150)
    })
    const sendFragment = () => location.hash.includes("=") && model.send_msg({link: location.hash})
    window.addEventListener("hashchange", sendFragment)
    sendFragment()
    document.addEventListener("keydown", ({key}) => {
      if (key === "Escape" && model.presenting && !dialog.open) model.presenting = false
    })
  }
  return dialog
}
