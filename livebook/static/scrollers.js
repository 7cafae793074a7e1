// Marks whatever is too wide for its box, so that it shows that it scrolls and takes the keyboard.
{
  const BOXES = "div.math > mjx-container, .pst-scrollable-table-container, .text_html, .highlight pre";

  const article = document.querySelector(".bd-article");

  const mark = (element, scrolls) => {
    element.classList.toggle("scrolls", scrolls);
    if (scrolls) element.tabIndex = 0;
  };

  const check = () => {
    const boxes = [...article.querySelectorAll(BOXES)].map((box) => [box, box.scrollWidth > box.clientWidth + 1]);
    const formulas = [...article.querySelectorAll("span.math mjx-math")].map((formula) => {
      const line = formula.closest("p, dd, li, h1, h2, h3, article");
      return [formula.closest("span.math"), formula.offsetWidth > line.clientWidth + 1];
    });
    for (const [element, scrolls] of [...boxes, ...formulas]) mark(element, scrolls);
  };

  addEventListener("load", async () => {
    if (!article) return; // the search page
    await window.MathJax?.startup?.promise;
    // The article changes size when the window does, and when something in it is unfolded.
    new ResizeObserver(() => requestAnimationFrame(check)).observe(article);
  });
}
