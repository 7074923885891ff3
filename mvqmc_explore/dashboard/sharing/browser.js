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

// Before anything is drawn: the server cannot know how wide the window is.
export function initialize({model}) {
  if (model.owns_page && matchMedia(model.phone_query).matches) {
    model.on_phone = true
    model.document.roots().forEach((page) => page.data?.setv({sidebar_open: false}))
  }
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
  // Browsers refuse to change the address many times a second.
  let timer
  const OURS = {mvqmc: true}

  function keepPlace(link) {
    history.replaceState(OURS, "", address(link))
    history.pushState(OURS, "", address(model.link))
  }

  model.on("msg:custom", ({title, text, link, files, leaving}) => {
    if (leaving) keepPlace(leaving)
    else if (files) offerFiles(title, files)
    else offerText(title, text ?? address(link))
  })

  if (model.owns_page) {
    followWidth(view.parent)
    model.on("link", () => {
      clearTimeout(timer)
      timer = setTimeout(() => history.replaceState(OURS, "", address(model.link)), 150)
    })
    // Back and Forward come here, and so does a pasted link that differs only in its fragment.
    window.addEventListener("popstate", ({state}) => {
      clearTimeout(timer)
      if (state?.mvqmc) model.send_msg({link: location.search + location.hash, returning: true})
      else sendFragment()
    })
    const sendFragment = () => location.hash.includes("=") && model.send_msg({link: location.hash})
    sendFragment()
    const restore = window.mvqmcReturned && !model.opened_by_link && location.search
    if (restore) model.send_msg({link: location.search})
    document.addEventListener("keydown", ({key}) => {
      if (key === "Escape" && model.presenting && !dialog.open) model.presenting = false
    })
  }
  return dialog
}
