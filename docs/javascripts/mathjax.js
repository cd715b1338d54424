// Typeset only the elements that pymdownx.arithmatex has marked as equations.
window.MathJax = {
  options: { ignoreHtmlClass: ".*|", processHtmlClass: "arithmatex" },
};
