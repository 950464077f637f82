//! Which columns of a table are what, whatever its format.

mod column;
mod id;
mod layout;
mod names;
mod vector;

pub(super) use column::{Column, Content, Index};
pub(super) use id::id_rank;
pub(super) use layout::Layout;
pub(super) use names::{
    IdName, claims_vectors, id_name, is_dimension_stem, is_fact_name, is_owner_name,
    is_vector_name, numbered_stem,
};
pub(super) use vector::Vector;
