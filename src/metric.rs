//! How closeness is measured.

crate::named::named_enum! {
    /// How closeness is measured. Smaller is always closer.
    #[derive(Default)]
    pub enum Metric as "metric" {
        /// Squared Euclidean distance.
        #[default]
        L2 = 1 "l2",
        /// One minus the cosine of the angle. A zero vector is at distance 1 from everything.
        Cosine = 2 "cosine",
        /// The negated inner product.
        Ip = 3 "ip",
    }
}
