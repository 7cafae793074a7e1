// Opens a fold when a link or a search leads into it, and all of them for printing.
{
  const unfold = (element) => {
    const fold = element?.closest("details.fold:not([open])");
    if (fold) fold.open = true;
    return fold;
  };

  // Some browsers do this themselves.
  const followLink = () => {
    const target = document.querySelector(":target");
    if (unfold(target)) target.scrollIntoView();
  };
  followLink();
  addEventListener("hashchange", followLink);

  // Sphinx leaves the words of a search here for the next page. Their endings may differ.
  const SEARCHED = "sphinx_highlight_terms";
  const plain = (text) => text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "");
  const followSearch = () => {
    const words = plain(localStorage.getItem(SEARCHED) ?? "").match(/[\p{L}\p{N}_]+/gu);
    localStorage.removeItem(SEARCHED);
    const stems = words?.map((word) => word.replace(/(?<=...)(e?s|ed|ing)$/, ""));
    const folds = stems ? [...document.querySelectorAll("details.fold")] : [];
    folds.filter((fold) => stems.every((stem) => plain(fold.textContent).includes(stem))).forEach(unfold);
  };
  try {
    if (!location.pathname.endsWith("/search.html")) followSearch();
  } catch {
    // The browser refuses storage.
  }

  let openedForPrint = [];
  addEventListener("beforeprint", () => (openedForPrint = [...document.querySelectorAll("details.fold")].filter(unfold)));
  addEventListener("afterprint", () => openedForPrint.forEach((fold) => (fold.open = false)));
}
