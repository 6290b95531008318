// Sphinx leads to a section only if the query is at least half of its heading, and otherwise to the
// top of the page. Here a result leads to each section whose heading has all the words of the query.
document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const findPages = Search.performTermsSearch;
  const stemmer = new Stemmer();

  function sections(result, terms) {
    const [page, title, , description, score, file, kind] = result;
    const { alltitles, docnames } = Search._index;
    const found = Object.entries(alltitles).flatMap(([heading, places]) => {
      const stems = splitQuery(heading.toLowerCase()).map((word) => stemmer.stemWord(word));
      if (![...terms].every((term) => stems.includes(term))) return [];
      return places
        .filter(([number, id]) => docnames[number] === page && id)
        .map(([, id]) => [page, `${title} > ${heading}`, `#${id}`, description, score, file, kind]);
    });
    return found.length ? found : [result];
  }

  Search.performTermsSearch = (terms, excluded) =>
    findPages(terms, excluded).flatMap((result) => sections(result, terms));
});
