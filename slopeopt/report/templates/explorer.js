for (const explorer of document.querySelectorAll(".explorer")) {
  const slider = explorer.querySelector("input");
  const show = () => {
    for (const part of explorer.querySelectorAll("[data-point]")) part.hidden = part.dataset.point !== slider.value;
    slider.setAttribute("aria-valuetext", explorer.querySelector(".point:not([hidden])").dataset.spoken);
  };
  slider.addEventListener("input", show);
  show();
  explorer.querySelector(".controls").hidden = false;
}
