// Steps through the frames of a figure. They are listed with the last slider varying fastest.
document.addEventListener("input", (event) => {
  const figure = event.target.closest("figure.frames");
  if (!figure) return;
  let position = 0;
  for (const slider of figure.querySelectorAll("input")) {
    const labels = JSON.parse(slider.dataset.labels);
    position = position * labels.length + slider.valueAsNumber;
    slider.nextElementSibling.textContent = labels[slider.valueAsNumber];
    slider.setAttribute("aria-valuetext", labels[slider.valueAsNumber]);
  }
  const frame = JSON.parse(figure.querySelector("[data-frames]").dataset.frames)[position];
  const image = figure.querySelector("img");
  figure.querySelector("[role=alert]").textContent = frame.error ?? "";
  image.style.visibility = frame.src ? "visible" : "hidden";
  if (frame.src) Object.assign(image, { src: frame.src, alt: frame.alt });
});
