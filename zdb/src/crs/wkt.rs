//! The syntax that every dialect of well-known text shares: `KEYWORD["text", 1.5, CHILD[…]]`.

const MAX_DEPTH: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Node {
    pub keyword: String,
    pub texts: Vec<String>,
    pub numbers: Vec<f64>,
    pub children: Vec<Node>,
}

impl Node {
    /// Parses the first node. Esri writes a vertical system after it, which a flat map has no use for.
    pub(super) fn parse(mut text: &str) -> Option<Self> {
        let keyword = take_word(&mut text);
        Self::parse_body(keyword, &mut text, 0)
    }

    fn parse_body(keyword: &str, rest: &mut &str, depth: usize) -> Option<Self> {
        *rest = rest.strip_prefix(['[', '(']).filter(|_| depth < MAX_DEPTH)?;
        let mut node = Self { keyword: keyword.to_ascii_uppercase(), ..Self::default() };
        loop {
            *rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
            if let Some(after) = rest.strip_prefix([']', ')']) {
                *rest = after;
                return Some(node);
            }
            if let Some(quoted) = rest.strip_prefix('"') {
                let (text, after) = quoted.split_once('"')?;
                node.texts.push(text.to_owned());
                *rest = after;
                continue;
            }
            match take_word(rest) {
                "" => return None,
                word if rest.starts_with(['[', '(']) => node.children.push(Self::parse_body(word, rest, depth + 1)?),
                word => node.numbers.extend(word.parse::<f64>().ok().filter(|number| number.is_finite())),
            }
        }
    }

    pub(super) fn name(&self) -> &str {
        self.texts.first().map_or("", String::as_str)
    }

    /// The name without what the dialects disagree on: letter case, spaces and punctuation.
    pub(super) fn plain_name(&self) -> String {
        self.name().chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
    }

    pub(super) fn number(&self) -> Option<f64> {
        self.numbers.first().copied()
    }

    pub(super) fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| keywords.contains(&child.keyword.as_str()))
    }

    /// The first node with one of the keywords, from this one down.
    pub(super) fn find(&self, keywords: &[&str]) -> Option<&Self> {
        if keywords.contains(&self.keyword.as_str()) {
            return Some(self);
        }
        self.children.iter().find_map(|child| child.find(keywords))
    }
}

fn take_word<'a>(rest: &mut &'a str) -> &'a str {
    let text = rest.trim_start();
    let (word, after) = text.split_at(text.find(|c: char| "[](),\"".contains(c)).unwrap_or(text.len()));
    *rest = after;
    word.trim_end()
}
