//! Which column is the vector and which the id, and when that is a question.

use crate::*;

#[test]
fn metadata_is_never_taken_for_the_vectors() {
    for (name, text, expected) in [
        ("a.jsonl", r#"{"id": "a", "status_code": 200, "error": "quota"}"#, "one number a row"),
        ("a.csv", "0.5\n1.5\n2.5\n", "one number a row"),
        ("a.txt", "a 5\nb 7\n", "each line has one number"),
        ("a.csv", "id,year,pages,price\na,2020,7,1.5\n", "facts about the rows"),
        ("a.csv", "embedding,clip\n[1],[1 2 3 4 5 6 7 8.5]\n", "all hold lists"),
        ("a.csv", "id,year,price\na,2020,1.5\n", "facts about the rows"),
        ("a.csv", "id,title,year,pages,price\na,x,2020,7,1.5\n", "facts about the rows"),
        ("a.jsonl", r#"{"id": "a", "bbox": [1, 2, 3, 4]}"#, "found no vectors"),
        ("a.jsonl", r#"{"id": "a", "v": [1, 2], "embedding": "AAAAPw=="}"#, "holds strings"),
        ("a.jsonl", r#"{"id": "a", "v": [1, 2], "embedding": null}"#, "holds nothing"),
        ("a.csv", "v,d0,d1,d2,d3\n\"[1,2]\",1,2,3,4\n", "could be column \"v\", or else"),
        ("a.csv", "a0,a1,a2,a3,b0,b1,b2,b3\n1,2,3,4,5,6,7,8\n", "\"a0..a3\", or else \"b0..b3\""),
    ] {
        assert_refused(name, text, expected);
        assert_refused(name, text, "--column");
    }
}

#[test]
fn a_lone_scalar_is_a_vector_if_it_is_named_or_is_a_query() {
    for chosen in [options(|options| options.column = Some("x".into())), Options::queries()] {
        assert_eq!(try_read("a.csv", "id,x\na,0.5\n", &chosen).unwrap().0.values, [0.5]);
    }
}

#[test]
fn the_vectors_are_found_beside_other_lists_and_names() {
    for text in [
        "id,bbox,embedding\na,\"[1,2,3,4]\",\"\"\"[0.5, 1.5]\"\"\"\n",
        "id,bbox,d0,d1\na,\"[1,2,3,4]\",0.5,1.5\n",
        "id,input_ids,embedding_model,v\na,\"[1,2,3]\",small,\"[0.5,1.5]\"\n",
        "id,city,lat,lon\na,Oslo,0.5,1.5\n",
        "height,weight\n0.5,1.5\n",
    ] {
        assert_eq!(read("a.csv", text).0.values, [0.5, 1.5], "{text}");
    }
}

#[test]
fn two_columns_that_could_be_the_ids_are_a_question() {
    let table = |names: &str, second: &str| format!("{names},v\na,x,[1]\nb,{second},[2]\n");
    for names in ["doc_id,image_id", "id,_id", "uuid,doc_id"] {
        assert_refused("a.csv", table(names, "y"), "choose one with --id-column");
        assert_eq!(read("a.csv", table(names, "x")).0.ids, ids(["a", "b"]), "{names}");
        let optional = options(|options| options.optional_ids = true);
        assert_eq!(try_read("a.csv", table(names, "y"), &optional).unwrap().0.ids, None);
    }
    assert_eq!(read("a.csv", "doc,d0,d1\n7,1,2\n3,1,2\n5,1,2\n").0.ids, ids([7, 3, 5]));
    assert_eq!(read("a.csv", table("doc_id,id", "y")).0.ids, ids(["x", "y"]));
    assert_eq!(read("a.csv", "key,doc_id,v\na,a,[1]\nb,b,[2]\n").0.ids, ids(["a", "b"]));
}

#[test]
fn later_parts_keep_the_first_parts_choice_of_ids() {
    let first = b"doc_id,chunk_id,v\nd,a,[1]\nd,b,[2]\n";
    let parts = folder(&[("1.csv", first), ("2.csv", b"doc_id,chunk_id,v\ne,c,[3]\n")]);
    assert_eq!(read_path(parts.path(), &Options::default()).unwrap().0.ids, ids(["a", "b", "c"]));
}
