// What other files add to the page. Each entry is called once for a view, with its parts, and may
// return a function that is called with each new screen. Unless `ownsPage`, the view lies in
// someone else's page, perhaps beside another, and must leave the window's keys and address alone.
const FEATURES = []
