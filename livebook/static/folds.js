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

  // Sphinx marks the words of a search a moment after the page has loaded.
  const marks = new MutationObserver((changes) => {
    for (const { addedNodes } of changes) for (const node of addedNodes) if (node.className === "highlighted") unfold(node);
  });
  for (const fold of document.querySelectorAll("details.fold")) marks.observe(fold, { childList: true, subtree: true });

  let openedForPrint = [];
  addEventListener("beforeprint", () => (openedForPrint = [...document.querySelectorAll("details.fold")].filter(unfold)));
  addEventListener("afterprint", () => openedForPrint.forEach((fold) => (fold.open = false)));
}
